import type { AxiosRequestConfig } from 'axios';
import { joinedUrlOf, urlOf } from '../options/request-url.js';
import {
  contentOf,
  fieldsOf,
  isList,
  isSecretPair,
  MAX_DEPTH,
  parsedIfJson,
  secretFieldsOf,
} from './fields.js';
import { readingsOf, unescaped } from './finding/escapes.js';
import { KnownSecrets } from './finding/known-secrets.js';
import type { SecretFinder } from './finding/secret-finder.js';
import type { IsSecretName } from './finding/secret-names.js';
import type { Span } from './finding/span.js';
import { userInfoOf } from './finding/url-parts.js';
import { describeOpaque, isNodeForm, isWebForm } from './opaque-body.js';

/** How much of one body is searched for secrets. */
const MAX_CHARACTERS = 16 * 1024 * 1024;
/** What a value counts as besides its text, which bounds the values at about two million. */
const CHARACTERS_PER_VALUE = 8;

const SCHEME_AND_CREDENTIALS = /^([\w-]+) +(\S.*)$/s;
const CDATA = /^\s*<!\[CDATA\[(.*)\]\]>\s*$/s;
const TEXT_OF_ELEMENT = />([^<>]+)</g;
const TEXT_AT_START = /^[^\0-\x08\ufffd]*$/; // eslint-disable-line no-control-regex

/** Gathers the secrets that a request carries, so that their echoes can be removed. */
export class RequestSecrets {
  readonly known = new KnownSecrets();
  private charactersLeft = 0;
  private readonly ancestors = new Set<object>();

  constructor(private readonly finder: SecretFinder) {}

  /** Everything but the body. */
  addHead(config: AxiosRequestConfig, routes: readonly string[]): void {
    this.addData(config.headers);
    const { isSecretName } = this.finder;
    const proxy = config.proxy || undefined;
    for (const login of [config.auth, proxy?.auth]) {
      if (typeof login === 'string') this.addUserInfo(login);
      else if (login) this.addLogin(String(login.username ?? ''), String(login.password ?? ''));
    }
    for (const url of new Set([joinedUrlOf(config), urlOf(config)])) {
      const userInfo = userInfoOf(url);
      if (userInfo) this.addUserInfo(unescaped(url.slice(userInfo.start, userInfo.end)));
      this.addSpans(url, this.finder.inUrl(url, routes));
    }
    this.addData(config.params, (name) => isSecretName(name, 'query'));
    this.addData(pathParamsOf(config));
  }

  /** The values under secret names, at any depth. */
  addData(data: unknown, isSecretName: IsSecretName = this.finder.isSecretName): void {
    this.charactersLeft = MAX_CHARACTERS;
    this.walk(data, undefined, 0, isSecretName);
  }

  /** `secretName` is the name that makes all of `value` secret, if there is one. */
  private walk(
    value: unknown,
    secretName: string | undefined,
    depth: number,
    is: IsSecretName,
  ): void {
    this.charactersLeft -= CHARACTERS_PER_VALUE;
    if (typeof value === 'string') return this.walkText(value, secretName, depth, is);
    if (typeof value === 'number' || typeof value === 'bigint') {
      if (secretName !== undefined) this.known.add(String(value));
      return;
    }
    if (typeof value !== 'object' || value === null || depth > MAX_DEPTH) return;
    if (this.ancestors.has(value)) return;
    this.ancestors.add(value);
    try {
      for (const [child, name] of childrenOf(value, is)) {
        if (this.charactersLeft <= 0) return;
        this.walk(child, name ?? secretName, depth + 1, is);
      }
    } catch {
      // What cannot be read cannot have been sent either.
    } finally {
      this.ancestors.delete(value);
    }
  }

  private walkText(
    whole: string,
    secretName: string | undefined,
    depth: number,
    is: IsSecretName,
  ): void {
    const text = whole.slice(0, Math.max(0, this.charactersLeft));
    if (secretName !== undefined) this.addNamed(secretName, text);
    const parsed = depth > MAX_DEPTH ? text : parsedIfJson(text);
    if (typeof parsed !== 'string') return this.walk(parsed, secretName, depth + 1, is);
    this.charactersLeft -= text.length;
    this.addSpans(text, this.finder.inText(text));
  }

  /** A secret, and the parts that its name says it has. */
  addNamed(name: string, value: string): void {
    this.known.add(value);
    this.known.add(value.trim());
    if (/cookie/i.test(name)) {
      for (const cookie of value.split(';')) {
        this.addEscaped(
          cookie
            .slice(cookie.indexOf('=') + 1)
            .trim()
            .replace(/^"|"$/g, ''),
        );
      }
    } else if (/auth|token|key/i.test(name)) this.addCredentials(value);
  }

  /** What follows the scheme in `Bearer x` or `Basic x`. */
  private addCredentials(value: string): void {
    const [, scheme, credentials] = SCHEME_AND_CREDENTIALS.exec(value) ?? [];
    if (!credentials) return;
    this.known.add(credentials);
    if (scheme?.toLowerCase() !== 'basic') return;
    this.addUserInfo(Buffer.from(credentials, 'base64').toString());
  }

  private addUserInfo(userInfo: string): void {
    const [username = '', ...rest] = userInfo.split(':');
    this.addLogin(username, rest.join(':'));
  }

  private addLogin(username: string, password: string): void {
    this.known.add(`${username}:${password}`);
    this.known.add(password);
    // Many APIs take their key as the user name, with no password or a dummy.
    if (password.length <= 1 || username.length >= 20) this.known.add(username);
  }

  private addSpans(text: string, spans: Span[]): void {
    // Each reading of a text finds most of its secrets again.
    const values = new Set(spans.map(({ start, end }) => text.slice(start, end)));
    for (const value of values) this.addEscaped(value);
  }

  /** A value as it was written in a text: still escaped, and perhaps a structure of values. */
  private addEscaped(written: string): void {
    for (const { text } of readingsOf(written)) {
      this.known.add(CDATA.exec(text)?.[1] ?? text.trim());
      this.addCredentials(text);
      for (const [, inner = ''] of text.matchAll(TEXT_OF_ELEMENT)) {
        this.known.add(unescaped(inner.trim()));
      }
      const parsed = parsedIfJson(text);
      if (typeof parsed !== 'string') this.walk(parsed, '', MAX_DEPTH / 2, () => false);
    }
  }
}

export function pathParamsOf(config: AxiosRequestConfig): unknown {
  return (config as { httpKit?: { pathParams?: unknown } }).httpKit?.pathParams;
}

/** What a value holds, each with its name if that is a secret one. */
function* childrenOf(value: object, isSecretName: IsSecretName): Generator<[unknown, string?]> {
  if (isWebForm(value)) {
    for (const [name, item] of value) yield [item, isSecretName(name) ? name : undefined];
  } else if (isNodeForm(value)) {
    // Each field is kept as its head, its value and a function that writes the line break.
    const parts = value._streams ?? [];
    yield [parts.map((part) => (typeof part === 'string' ? part : '\r\n--')).join('')];
  } else if (Buffer.isBuffer(value)) {
    if (TEXT_AT_START.test(value.toString('utf8', 0, 64).slice(0, 16))) {
      yield [value.toString('utf8', 0, MAX_CHARACTERS)];
    }
  } else if (!describeOpaque(value)) {
    const content = contentOf(value);
    if (typeof content !== 'object' || content === null) yield [content];
    else if (isSecretPair(content, isSecretName)) yield [content[1], content[0]];
    else if (isList(content)) for (const item of content) yield [item];
    else {
      const isSecret = secretFieldsOf(content, isSecretName);
      for (const [name, item] of fieldsOf(content)) yield [item, isSecret(name) ? name : undefined];
    }
  }
}
