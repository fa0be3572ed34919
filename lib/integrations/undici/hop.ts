import { Axios, type InternalAxiosRequestConfig } from 'axios';
import { joinedUrlOf, methodOf, parseUrl } from '../../options/request-url.js';
import { bodyOf, UNSUPPORTED, type Body } from './request-body.js';
import { wireHeadersOf, type WireHeaders } from './request-headers.js';

/** One request on the wire: the first of a call, or one that a redirect led to. */
export interface Hop {
  method: string;
  url: URL;
  /** With the query, and so with `params`, which `url` lacks. */
  path: string;
  headers: WireHeaders;
  body: Body;
  /** Basic credentials, and the only origin that gets them. */
  basic: { origin: string; authorization: string } | undefined;
  redirects: number;
}

/** For other methods, undici and Node frame an empty body differently. */
const METHODS = new Set(['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'QUERY']);
const HTTP_URL = /^https?:\/\//i;
const DOUBTFUL_URL = /^https?:(?!\/\/)|^[^!-\uffff]|[\t\n\r]/i;
const UNESCAPED = /[^!-\xff]/;

const withoutDefaults = new Axios({});

/** The request that axios would send, or `undefined` where axios has to send or refuse it. */
export function firstHop(config: InternalAxiosRequestConfig): Hop | undefined {
  const method = methodOf(config);
  const url = httpUrlOf(config);
  const path = url && pathOf(url, config);
  if (!path || !METHODS.has(method)) return undefined;

  const body = bodyOf(config);
  if (body === UNSUPPORTED) return undefined;

  const basic = basicOf(url, config);
  if (basic) config.headers.delete('authorization');
  const headers = wireHeadersOf(config, method, body);
  return headers && { method, url, path, headers, body, basic, redirects: 0 };
}

export function headersOf({ headers, basic, url }: Hop): WireHeaders {
  if (!basic || basic.origin !== url.origin) return headers;
  return { ...headers, Authorization: basic.authorization };
}

function httpUrlOf(config: InternalAxiosRequestConfig): URL | undefined {
  const { url = '', baseURL = '' } = config;
  if (typeof url !== 'string' || typeof baseURL !== 'string' || DOUBTFUL_URL.test(url)) return;
  const joined = joinedUrlOf(config);
  return HTTP_URL.test(joined) ? parseUrl(joined) : undefined;
}

function pathOf(url: URL, config: InternalAxiosRequestConfig): string | undefined {
  const { params, paramsSerializer } = config;
  const written = url.pathname + url.search;
  if (!params) return written;
  try {
    const path = withoutDefaults.getUri({ url: written, params, paramsSerializer });
    return UNESCAPED.test(path) ? undefined : path;
  } catch {
    return undefined;
  }
}

function basicOf(url: URL, { auth }: InternalAxiosRequestConfig): Hop['basic'] {
  if (!auth && !url.username && !url.password) return undefined;
  const credentials = auth
    ? `${auth.username || ''}:${auth.password || ''}`
    : `${decoded(url.username)}:${decoded(url.password)}`;
  const authorization = `Basic ${Buffer.from(credentials).toString('base64')}`;
  return { origin: url.origin, authorization };
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    return text;
  }
}
