/** The part of a text from `start` up to, not including, `end`. */
export interface Span {
  start: number;
  end: number;
  /** Where the text has a quote to put around the censor, so that masked JSON is still JSON. */
  quote?: Span;
}

/** The first `length` characters of `text`, with one censor for each run of touching spans. */
export function censorSpans(text: string, spans: Span[], censor: string, length: number): string {
  let result = '';
  let done = 0;
  let isFirst = true;
  for (const { start, end, quote } of spans.sort((a, b) => a.start - b.start || b.end - a.end)) {
    if (start >= length) break;
    if (end <= start) continue;
    if (isFirst || start > done) {
      const mark = quote ? text.slice(quote.start, quote.end) : '';
      result += text.slice(done, start) + mark + censor + mark;
    }
    isFirst = false;
    done = Math.max(done, end);
  }
  return result + text.slice(done, length);
}

/** Where a sticky pattern that is tried at `from` ends, or `from` when it does not match. */
export function endOfMatch(pattern: RegExp, text: string, from: number): number {
  pattern.lastIndex = from;
  return pattern.test(text) ? pattern.lastIndex : from;
}

/** The first match of a global pattern at or after `from`, or of a sticky one at `from`. */
export function matchFrom(pattern: RegExp, text: string, from: number): RegExpExecArray | null {
  pattern.lastIndex = from;
  return pattern.exec(text);
}
