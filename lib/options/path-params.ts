import { refuse } from './option-error.js';
import { isRecord } from './readers.js';
import { withoutQuery } from './request-url.js';

/** The values for the `:param` parts of a URL. */
export type PathParams = Readonly<Record<string, string | number | bigint | boolean>>;

const PATH = 'httpKit.pathParams';
const AUTHORITY = /^(?:[a-z][a-z\d+\-.]*:)?\/\/[^/]*/i;
const PARAM = /:([A-Za-z_]\w*)/g;
const LONE_SURROGATE = /\p{Surrogate}/u;

/** Puts each value in the place of its `:param`, encoded so that it stays in its segment. */
export function fillPathParams(url: string, params: unknown): string {
  if (!isRecord(params)) refuse(PATH, params, 'an object of names and values');
  const start = AUTHORITY.exec(url)?.[0].length ?? 0;
  const end = Math.max(start, withoutQuery(url).length);
  const path = url.slice(start, end);
  const filled = path.replace(PARAM, (param, name: string, at: number) => {
    const isGiven = Object.hasOwn(params, name);
    // Inside a segment a colon may be plain text, as in `/jobs/7:cancel`.
    if (!isGiven && at > 0 && path[at - 1] !== '/') return param;
    return encode(isGiven ? params[name] : undefined, `${PATH}.${name}`);
  });
  return url.slice(0, start) + filled + url.slice(end);
}

function encode(value: unknown, path: string): string {
  const isScalar = ['string', 'bigint', 'boolean'].includes(typeof value) || Number.isFinite(value);
  const segment = isScalar ? String(value) : '';
  if (['', '.', '..'].includes(segment) || LONE_SURROGATE.test(segment)) {
    refuse(path, value, "a number, or well-formed text other than '', '.' and '..'");
  }
  return encodeURIComponent(segment);
}
