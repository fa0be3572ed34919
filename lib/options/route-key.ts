import { METHODS } from 'node:http';
import { refuse } from './option-error.js';
import type { Reader } from './readers.js';
import { parseUrl, withoutQuery } from './request-url.js';

/** A parsed route key. Without `method` it fits every method; without `origin` it is a path. */
export interface RouteKey {
  method?: string;
  origin?: string;
  segments: string[];
}

export const A_ROUTE_KEY =
  "'METHOD /path' or '/path', or either with a full URL; without a query, and with '*' only as the last segment";

/** Gives `undefined` for text that is not a route key. */
export function parseRouteKey(key: string): RouteKey | undefined {
  const words = key.trim().split(/\s+/);
  const target = words.pop()!;
  const method = words.pop()?.toUpperCase();
  if (words.length > 0 || target !== withoutQuery(target)) return undefined;
  if (method !== undefined && !isMethod(method)) return undefined;

  const url = /^https?:\/\//i.test(target) ? parseUrl(target) : undefined;
  if (url ? url.host.includes('*') : !target.startsWith('/')) return undefined;
  const segments = segmentsOf(url?.pathname ?? target);
  const isMisplaced = (segment: string, index: number): boolean =>
    segment === ':' || (segment.includes('*') && (segment !== '*' || index < segments.length - 1));
  return segments.some(isMisplaced) ? undefined : { method, origin: url?.origin, segments };
}

export const httpMethod: Reader<string> = (value, path) => {
  const method = typeof value === 'string' ? value.trim().toUpperCase() : '';
  return isMethod(method) ? method : refuse(path, value, "an HTTP method, such as 'GET'");
};

function isMethod(method: string): boolean {
  return method === 'QUERY' || METHODS.includes(method);
}

/** The segments of a path, decoded so that both spellings of a character match. */
export function segmentsOf(path: string): string[] {
  const segments = path.split('/').filter(Boolean);
  return path.includes('%') ? segments.map(decoded) : segments;
}

function decoded(segment: string): string {
  try {
    return decodeURI(segment);
  } catch {
    return segment;
  }
}
