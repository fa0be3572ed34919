import { unescaped } from './escapes.js';

/** Where a name stands, when that makes more names secret. */
export type Place = 'query';

export type IsSecretName = (name: string, place?: Place) => boolean;

// Written without their word breaks: `apikey` stands for `api_key`, `apiKey` and `apikey`.
const SECRET = `
  authorization auth cookie cookies password passwords passwd pass passphrase passcode
  secret secrets token apikey apikeys accesskey privatekey secretkey authkey credential credentials
  session sessionid signature sig otp ssn cardnumber cvv`
  .trim()
  .split(/\s+/);
const SECRET_IN_QUERY = new Set(['key', 'code']);
// Header names arrive in lower case, which hides the word break of `accessToken` or `JSESSIONID`.
const SECRET_ENDING = /(?:token|password|passwd|secret|apikey|accesskey|privatekey|sessionid)$/;

const CASED_WORD = /\p{Lu}?\p{Ll}+|\p{Lu}(?:\p{Lu}(?!\p{Ll}))*|\p{L}+|\p{N}+/gu;
const WORD = /\p{L}+|\p{N}+/gu;

const MAX_REMEMBERED = 5000;
const MAX_REMEMBERED_LENGTH = 100;

type Verdict = 'secret' | 'secret in a query' | 'public';

/** Decides which names of headers, parameters and fields hold a secret. */
export class SecretNames {
  readonly #secret: Set<string>;
  readonly #longest: number;
  readonly #patterns: RegExp[];
  readonly #allowed: Set<string>;
  readonly #verdicts = new Map<string, Verdict>();

  constructor(keys: readonly (string | RegExp)[], allow: readonly string[]) {
    const names = [...SECRET, ...keys.filter((key) => typeof key === 'string').map(joined)];
    this.#secret = new Set(names.filter(Boolean));
    this.#longest = names.reduce((longest, name) => Math.max(longest, name.length), 0);
    this.#patterns = keys
      .filter((key) => typeof key !== 'string')
      // With `g` or `y`, a pattern's answer depends on the name that it saw before.
      .map((key) => new RegExp(key.source, key.flags.replace(/[gy]/g, '')));
    this.#allowed = new Set(allow.map(joined));
  }

  readonly has: IsSecretName = (name, place) => {
    let verdict = this.#verdicts.get(name);
    if (verdict === undefined) {
      verdict = this.#judge(unescaped(name));
      if (this.#verdicts.size >= MAX_REMEMBERED) this.#verdicts.clear();
      if (name.length <= MAX_REMEMBERED_LENGTH) this.#verdicts.set(detached(name), verdict);
    }
    return verdict === 'secret' || (verdict === 'secret in a query' && place === 'query');
  };

  #judge(fullName: string): Verdict {
    const name = this.#withoutAllowed(fullName);
    if (!name) return 'public';
    if (this.#secret.has(name) || this.#patterns.some((key) => key.test(name))) return 'secret';
    // Case breaks the words of `apiKey`, but not those of `PassWORD`.
    const words = (name.match(CASED_WORD) ?? []).map((word) => word.toLowerCase());
    if (this.#hasSecret(words) || this.#hasSecret(wordsOf(name))) return 'secret';
    return words.some((word) => SECRET_IN_QUERY.has(word)) ? 'secret in a query' : 'public';
  }

  /** An allowed name is also allowed as a step of a nested one, such as `filter[session]`. */
  #withoutAllowed(name: string): string {
    if (this.#allowed.size === 0) return name;
    if (this.#allowed.has(joined(name))) return '';
    return name.replace(/[^.[\]]+/g, (step) => (this.#allowed.has(joined(step)) ? '' : step));
  }

  #hasSecret(words: string[]): boolean {
    return words.some((word, first) => {
      let run = '';
      for (let next = first; next < words.length && run.length < this.#longest; next++) {
        run += words[next];
        if (this.#secret.has(run)) return true;
      }
      return SECRET_ENDING.test(word);
    });
  }
}

function wordsOf(name: string): string[] {
  return name.toLowerCase().match(WORD) ?? [];
}

function joined(name: string): string {
  return wordsOf(name).join('') || name;
}

/** A slice keeps the whole text that it was cut from alive, so a copy is remembered. */
function detached(name: string): string {
  return [...name].join('');
}
