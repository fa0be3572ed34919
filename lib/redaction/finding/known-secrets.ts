import type { Span } from './span.js';

/** A shorter secret is found in nearly any text, and says nothing there. */
const SHORTEST = 3;
/** A shorter secret counts only as a word of its own. */
const SHORTEST_INSIDE_WORDS = 6;
/** Long secrets are kept in pieces, which makes a search linear and finds a shortened echo too. */
const PIECE = 32;
const MAX_PIECES = 250_000;
const MAX_PIECES_WITH_BASE64 = 5000;

const SAYS_NOTHING = /^(?:true|false|null|undefined|bearer|basic|\s*)$/i;
const LETTER_OR_DIGIT = /[\p{L}\p{N}]/u;

/** Secret values, to be found again wherever a text repeats them. */
export class KnownSecrets {
  readonly #pieces = new Set<string>();
  /** For the first characters of a piece, one bit for each length that such a piece has. */
  readonly #lengths = new Map<number, number>();

  add(secret: string): void {
    if (secret.length < SHORTEST || SAYS_NOTHING.test(secret)) return;
    this.#addPieces(secret);
    // A form writes a space as a plus.
    if (secret.includes(' ')) this.#addPieces(secret.replaceAll(' ', '+'));
    if (secret.includes('+')) this.#addPieces(secret.replaceAll('+', ' '));
    if (secret.length >= SHORTEST_INSIDE_WORDS && this.#pieces.size < MAX_PIECES_WITH_BASE64) {
      for (const form of base64FormsOf(secret)) this.#addPieces(form);
    }
  }

  find(text: string, spans: Span[]): void {
    if (this.#pieces.size === 0) return;
    for (let start = 0; start + SHORTEST <= text.length; start++) {
      let lengths = this.#lengths.get(headAt(text, start)) ?? 0;
      while (lengths !== 0) {
        const longest = 31 - Math.clz32(lengths);
        lengths ^= 1 << longest;
        const end = start + SHORTEST + longest;
        if (end > text.length || !this.#pieces.has(text.slice(start, end))) continue;
        if (end - start < SHORTEST_INSIDE_WORDS && isInsideWord(text, start, end)) continue;
        spans.push({ start, end });
        break;
      }
    }
  }

  #addPieces(secret: string): void {
    for (let at = 0; at < secret.length && this.#pieces.size < MAX_PIECES; at += PIECE) {
      const start = Math.max(0, Math.min(at, secret.length - PIECE));
      const piece = secret.slice(start, start + PIECE);
      const head = headAt(piece, 0);
      this.#pieces.add(piece);
      this.#lengths.set(head, (this.#lengths.get(head) ?? 0) | (1 << (piece.length - SHORTEST)));
    }
  }
}

function headAt(text: string, at: number): number {
  const hash = (text.charCodeAt(at) << 14) ^ (text.charCodeAt(at + 1) << 7);
  return hash ^ text.charCodeAt(at + 2);
}

function isInsideWord(text: string, start: number, end: number): boolean {
  return LETTER_OR_DIGIT.test(text.charAt(start - 1) + text.charAt(end));
}

/** Inside a longer text, a secret has one of three encodings, by where it starts. */
function base64FormsOf(secret: string): string[] {
  const forms = [Buffer.from(secret).toString('base64')];
  for (const offset of [0, 1, 2]) {
    const bytes = Buffer.from(' '.repeat(offset) + secret);
    // The characters at both ends also depend on the neighbours.
    const [from, to] = [Math.ceil((offset * 4) / 3), Math.floor((bytes.length * 4) / 3)];
    forms.push(
      bytes.toString('base64').slice(from, to),
      bytes.toString('base64url').slice(from, to),
    );
  }
  return forms;
}
