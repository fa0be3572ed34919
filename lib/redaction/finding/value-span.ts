import { endOfMatch, matchFrom, type Span } from './span.js';

const BRACKET_OR_QUOTE = /[{}[\]"']/g;
const SCALAR = /[^,}\]\r\n]*/y;

export function isQuote(character: string | undefined): boolean {
  return character === '"' || character === "'";
}

/** The inside of the string that opens at `at`. One that never closes takes the rest. */
export function quotedSpan(text: string, at: number): Span {
  // A block string of GraphQL.
  const quote = text.startsWith('"""', at) ? '"""' : text.charAt(at);
  const start = at + quote.length;
  let end = start;
  while (end < text.length && !text.startsWith(quote, end)) end += text[end] === '\\' ? 2 : 1;
  return { start, end: Math.min(end, text.length) };
}

/** The object or array that opens at `start`. One that never closes takes the rest. */
export function bracketedSpan(text: string, start: number): Span {
  let depth = 0;
  for (let end = start, match; (match = matchFrom(BRACKET_OR_QUOTE, text, end));) {
    end = match.index + 1;
    if (isQuote(match[0])) end = quotedSpan(text, match.index).end + 1;
    else if (match[0] === '{' || match[0] === '[') depth++;
    else if (--depth === 0) return { start, end };
  }
  return { start, end: text.length };
}

/** The JSON value at `start`, whose name ended with the quote at `quoteAt`. */
export function jsonValueSpan(text: string, start: number, quoteAt: number): Span {
  if (isQuote(text[start])) return quotedSpan(text, start);
  const isBracketed = text[start] === '{' || text[start] === '[';
  const end = isBracketed ? bracketedSpan(text, start).end : endOfMatch(SCALAR, text, start);
  return { start, end, quote: { start: quoteAt, end: quoteAt + 1 } };
}
