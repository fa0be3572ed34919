export type ResponseHeaders = Record<string, string | string[] | undefined>;

/** Named as on Node's `IncomingMessage`, because apps read it as `response.request.res`. */
export interface ResponseHead {
  statusCode: number;
  statusMessage: string;
  headers: ResponseHeaders;
  responseUrl: string;
}

/** Node keeps only the first of each of these. */
const SINGLE = new Set(
  `age authorization content-length content-type etag expires from host if-modified-since
  if-unmodified-since last-modified location max-forwards proxy-authorization referer retry-after
  server user-agent`.split(/\s+/),
);

/** undici's headers as Node gives them: text, but always a list for `set-cookie`. */
export function nodeHeadersOf(given: ResponseHeaders): ResponseHeaders {
  const headers: ResponseHeaders = {};
  for (const name in given) {
    const value = given[name] ?? '';
    if (name === 'set-cookie') headers[name] = [value].flat().map(trimmed);
    else if (typeof value === 'string') headers[name] = trimmed(value);
    else if (SINGLE.has(name)) headers[name] = trimmed(value[0]!);
    else headers[name] = value.map(trimmed).join(name === 'cookie' ? '; ' : ', ');
  }
  return headers;
}

/** `trimEnd()` would also take the byte 0xA0, with which UTF-8 text can end. */
function trimmed(value: string): string {
  let end = value.length;
  while (value[end - 1] === ' ' || value[end - 1] === '\t') end--;
  return value.slice(0, end);
}
