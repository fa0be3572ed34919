import type { AxiosRequestConfig } from 'axios';
import {
  isAbsoluteUrl,
  joinedUrlOf,
  methodOf,
  originOf,
  parseUrl,
  withoutQuery,
} from './request-url.js';
import { segmentsOf, type RouteKey } from './route-key.js';
import { LITERAL_RANK, RouteTree, type RouteLeaf } from './route-tree.js';

/** Finds the one route that applies to a request. */
export class RouteTable<T> {
  private readonly paths = new RouteTree<T>();
  private readonly origins = new Map<string, RouteTree<T>>();
  private readonly baseOrigin?: string;
  private isEmpty = true;

  /** With a `baseURL`, a path matches on its host only. */
  constructor(private readonly baseURL?: string) {
    this.baseOrigin = baseURL ? originOf({ baseURL }) : undefined;
  }

  /** Adds a route, unless one that fits the same calls is there already: that one is returned. */
  add(key: RouteKey, value: T): T | undefined {
    this.isEmpty = false;
    if (key.origin === undefined) return this.paths.add(key, value);
    if (!this.origins.has(key.origin)) this.origins.set(key.origin, new RouteTree());
    return this.origins.get(key.origin)!.add(key, value);
  }

  find(config: AxiosRequestConfig): T | undefined {
    if (this.isEmpty) return undefined;
    const method = methodOf(config);
    const origin = originOf(config);
    const relative = this.relativeSegmentsOf(config, origin);
    const byPath = relative && this.paths.find(method, relative);

    const tree = this.origins.get(origin);
    if (!tree) return byPath?.value;
    const whole = pathSegmentsOf(joinedUrlOf(config));
    const byUrl = tree.find(method, whole);
    if (!byUrl || !byPath) return (byUrl ?? byPath)?.value;
    return (beats(byPath, byUrl, whole.length - relative.length) ? byPath : byUrl).value;
  }

  private relativeSegmentsOf(config: AxiosRequestConfig, origin: string): string[] | undefined {
    if (this.baseOrigin !== undefined && origin !== this.baseOrigin) return undefined;
    const url = String(config.url ?? '');
    if (!isAbsoluteUrl(url)) return segmentsOf(withoutQuery(url));

    const whole = pathSegmentsOf(url);
    for (const baseURL of [config.baseURL, this.baseURL]) {
      if (!baseURL || originOf({ baseURL }) !== origin) continue;
      const base = pathSegmentsOf(baseURL);
      if (base.every((segment, index) => segment === whole[index])) return whole.slice(base.length);
    }
    return this.baseURL ? undefined : whole;
  }
}

function pathSegmentsOf(url: string): string[] {
  return segmentsOf(parseUrl(url)?.pathname ?? '');
}

/** The segments of `baseURL` count for a path as if it had spelt them out. */
function beats<T>(byPath: RouteLeaf<T>, byUrl: RouteLeaf<T>, baseSegments: number): boolean {
  const rank = LITERAL_RANK.repeat(Math.max(baseSegments, 0)) + byPath.rank;
  return rank === byUrl.rank ? byPath.hasMethod && !byUrl.hasMethod : rank > byUrl.rank;
}
