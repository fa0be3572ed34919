import { withoutQuery } from '../../options/request-url.js';
import { unescaped } from './escapes.js';
import type { IsSecretName } from './secret-names.js';
import type { Span } from './span.js';

const BEFORE_AUTHORITY = /^\s*(?:[a-z][a-z\d+.-]*:\/+|:?\/\/)/i;
const NOT_A_PORT = /^[^[:]*:(?!\d*$)/;
const ROUTE_START = /^(?:[a-z]+\s+)?(?:[a-z]+:\/\/[^/]*)?/i;

/** The user info of a URL, also of one that is invalid because its password is not encoded. */
export function userInfoOf(url: string): Span | undefined {
  if (!url.includes('@')) return undefined;
  const start = BEFORE_AUTHORITY.exec(url)?.[0].length ?? 0;
  const authority = url.slice(start).split(/[/?#]/, 1)[0]!;
  const at = authority.lastIndexOf('@');
  if (at !== -1 && (start > 0 || authority.includes(':'))) return { start, end: start + at };
  return NOT_A_PORT.test(authority) ? { start, end: url.lastIndexOf('@') } : undefined;
}

/** The segments of a URL's path that stand where the route has a `:param` with a secret name. */
export function secretSegmentsOf(url: string, route: string, isSecretName: IsSecretName): Span[] {
  const steps = withoutQuery(route.trim().replace(ROUTE_START, '')).split('/').filter(Boolean);
  const isSecret = steps.map((step) => step.startsWith(':') && isSecretName(step.slice(1)));
  if (!isSecret.includes(true)) return [];

  const isOpenEnded = steps.at(-1) === '*';
  if (isOpenEnded) steps.pop();
  const segments = [...withoutQuery(url).matchAll(/[^/]+/g)].slice(firstSegmentOf(url));
  const fitsAt = (offset: number): boolean =>
    steps.every((step, i) => {
      const segment = segments[offset + i]?.[0];
      return segment !== undefined && (step.startsWith(':') || isSameSegment(step, segment));
    });

  // The path of `baseURL` comes first, and its length is not known: every place that fits counts.
  const last = segments.length - steps.length;
  const offsets = !isOpenEnded && fitsAt(last) ? [last] : [...segments.keys()].filter(fitsAt);
  return offsets
    .flatMap((offset) =>
      segments.slice(offset, offset + steps.length).filter((_, i) => isSecret[i]),
    )
    .map(({ 0: segment, index }) => ({ start: index, end: index + segment.length }));
}

/** The parameters of the query and of the fragment. `value` is the whole of one with no name. */
export function parametersOf(url: string): { name: string; whole: Span; value: Span }[] {
  const parameters = [];
  let start = withoutQuery(url).length + 1;
  if (start > url.length) return [];
  for (const parameter of url.slice(start).split(/[&#]/)) {
    const end = start + parameter.length;
    const equals = parameter.indexOf('=');
    const name = parameter.slice(0, Math.max(0, equals));
    parameters.push({ name, whole: { start, end }, value: { start: start + equals + 1, end } });
    start = end + 1;
  }
  return parameters;
}

/** How many of the pieces between slashes are the scheme and the host. */
function firstSegmentOf(url: string): number {
  if (url.startsWith('//')) return 1;
  return BEFORE_AUTHORITY.test(url) ? 2 : 0;
}

function isSameSegment(a: string, b: string): boolean {
  return unescaped(a).toLowerCase() === unescaped(b).toLowerCase();
}
