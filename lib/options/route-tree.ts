import type { RouteKey } from './route-key.js';

export interface RouteLeaf<T> {
  value: T;
  /** A digit for each segment, higher for the more specific: it sorts the routes that fit one URL. */
  rank: string;
  hasMethod: boolean;
}

export const LITERAL_RANK = '3';
const PARAM_RANK = '2';
const END_RANK = '1';
const REST_RANK = '0';
const ANY_METHOD = '';

/** Routes by segment, so that a look-up costs the same however many there are. */
export class RouteTree<T> {
  private readonly literals = new Map<string, RouteTree<T>>();
  private readonly ends = new Map<string, RouteLeaf<T>>();
  private readonly rests = new Map<string, RouteLeaf<T>>();
  private param?: RouteTree<T>;

  /** Adds a route, unless one that fits the same calls is there already: that one is returned. */
  add(key: RouteKey, value: T, depth = 0, rank = ''): T | undefined {
    const segment = key.segments[depth];
    if (segment === undefined || segment === '*') {
      const leaves = segment ? this.rests : this.ends;
      const twin = leaves.get(key.method ?? ANY_METHOD);
      if (twin) return twin.value;
      const leaf = {
        value,
        rank: rank + (segment ? REST_RANK : END_RANK),
        hasMethod: !!key.method,
      };
      leaves.set(key.method ?? ANY_METHOD, leaf);
      return undefined;
    }
    if (segment.startsWith(':')) {
      return (this.param ??= new RouteTree()).add(key, value, depth + 1, rank + PARAM_RANK);
    }
    if (!this.literals.has(segment)) this.literals.set(segment, new RouteTree());
    return this.literals.get(segment)!.add(key, value, depth + 1, rank + LITERAL_RANK);
  }

  /** The most specific route: from the left, a literal beats `:param`, which beats `*`. */
  find(method: string, segments: readonly string[], depth = 0): RouteLeaf<T> | undefined {
    const segment = segments[depth];
    const exact =
      segment === undefined
        ? (this.ends.get(method) ?? this.ends.get(ANY_METHOD))
        : (this.literals.get(segment)?.find(method, segments, depth + 1) ??
          this.param?.find(method, segments, depth + 1));
    return exact ?? this.rests.get(method) ?? this.rests.get(ANY_METHOD);
  }
}
