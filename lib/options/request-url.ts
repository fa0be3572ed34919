import { Axios, type AxiosRequestConfig } from 'axios';
import { LRUCache } from 'lru-cache';

const ABSOLUTE = /^([a-z][a-z\d+\-.]*:)?\/\//i;
const SCHEME_AND_AUTHORITY = /^https?:\/\/[^/?#\\\s]+(?=[/?#]|$)/i;

/** A path and a query with nothing that a URL parser would resolve or escape. */
const PLAIN_URL = /^(https?:\/\/[a-z\d.:-]+)\/[\w/~-]*(?:\?[\w=&%.,~+-]+)?$/;

const withoutDefaults = new Axios({});
const origins = new LRUCache<string, string>({ max: 1000 });

export function isAbsoluteUrl(url: string): boolean {
  return ABSOLUTE.test(url);
}

/** `baseURL` and `url` joined as axios joins them, without `params`. */
export function joinedUrlOf({ baseURL, url, allowAbsoluteUrls }: AxiosRequestConfig): string {
  const given = String(url ?? '');
  if (!baseURL || (allowAbsoluteUrls !== false && isAbsoluteUrl(given))) return given;
  if (!given) return baseURL;
  return `${withoutTrailingSlashes(baseURL)}/${given.replace(/^\/+/, '')}`;
}

/** The URL as it is sent, with `params`. A URL that cannot be sent is given as written. */
export function urlOf(config: AxiosRequestConfig): string {
  const joined = joinedUrlOf(config);
  const href = isNormal(joined) ? joined : (parseUrl(joined)?.href ?? joined);
  const url = href.includes('#') ? href.slice(0, href.indexOf('#')) : href;
  if (!config.params) return url;
  try {
    const { params, paramsSerializer } = config;
    return withoutDefaults.getUri({ url, params, paramsSerializer });
  } catch {
    // The adapter reports params that cannot be serialised.
    return url;
  }
}

/** Scheme, host and port of the request, or `''` when its URL has none. */
export function originOf(config: AxiosRequestConfig): string {
  const url = joinedUrlOf(config);
  const start = SCHEME_AND_AUTHORITY.exec(url)?.[0];
  return start === undefined ? (parseUrl(url)?.origin ?? '') : originAt(start);
}

/** Whether parsing would give the same text back. Most URLs are, and parsing is dear. */
function isNormal(url: string): boolean {
  const start = PLAIN_URL.exec(url)?.[1];
  return start !== undefined && originAt(start) === start;
}

function originAt(start: string): string {
  let origin = origins.get(start);
  if (origin === undefined) origins.set(start, (origin = parseUrl(start)?.origin ?? ''));
  return origin;
}

export function methodOf(config: AxiosRequestConfig): string {
  return (config.method ?? 'get').toUpperCase();
}

export function parseUrl(url: string): URL | undefined {
  try {
    return new URL(url);
  } catch {
    return undefined;
  }
}

export function withoutQuery(url: string): string {
  const end = url.search(/[?#]/);
  return end === -1 ? url : url.slice(0, end);
}

export function withoutTrailingSlashes(url: string): string {
  let end = url.length;
  while (url[end - 1] === '/') end--;
  return url.slice(0, end);
}
