import { Readable } from 'node:stream';
import { brotliCompressSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import axios, { type AxiosRequestConfig, type AxiosResponse } from 'axios';
import PackageFormData from 'form-data';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { firstValueFrom } from 'rxjs';
import { startApp } from '../support/app.js';
import { startUpstream, type Received } from '../support/upstream.js';

const JSON_TYPE = { 'content-type': 'application/json' };
const TEXT = '{"name":"Zoë","list":[1,null]}';
const BYTES = Buffer.from([0, 255, 128, 10]);
const encoded = (name: string) => ({ ...JSON_TYPE, 'content-encoding': name });

const ANSWERS: Record<string, Parameters<Received['reply']>> = {
  json: [200, TEXT, JSON_TYPE],
  'quoted-json': [200, JSON.stringify(TEXT), JSON_TYPE],
  text: [200, 'Zoë', { 'content-type': 'text/plain' }],
  bytes: [200, BYTES],
  empty: [200, ''],
  'no-content': [204, ''],
  bom: [200, `\ufeff${TEXT}`, JSON_TYPE],
  broken: [200, '{"name":', JSON_TYPE],
  gzip: [200, gzipSync(TEXT), encoded('gzip')],
  deflate: [200, deflateSync(TEXT), encoded('deflate')],
  brotli: [200, brotliCompressSync(TEXT), encoded('br')],
  cookies: [201, TEXT, { 'set-cookie': ['a=1', 'b=2'] }],
  missing: [404, TEXT, JSON_TYPE],
  'broken-missing': [404, '{"name":', JSON_TYPE],
  found: [302, '', { location: '/json' }],
  temporary: [307, '', { location: '/json' }],
};

const post = (data: unknown, config?: AxiosRequestConfig) => ({ method: 'post', data, ...config });
const typed = (type: string | false) => ({ headers: { 'content-type': type } });

function multipart<T extends { append(...args: any[]): void }>(form: T, file: unknown): T {
  form.append('name', 'Zoë');
  form.append('file', file, 'a.bin');
  return form;
}

/** Functions, since a body may be read once only. */
const REQUESTS: Record<string, () => AxiosRequestConfig> = {
  JSON: () => post({ a: [1, { b: 'ë' }], when: new Date(0), password: 'hunter2-hunter2' }),
  'JSON that is text already': () => post(` ${TEXT} `, typed('application/json')),
  'text under a JSON type': () => post('a', typed('application/json')),
  text: () => post('Zoë', typed('text/plain')),
  'text with no type': () => post('a=1'),
  'text with its type turned off': () => post('a=1', typed(false)),
  null: () => post(null),
  zero: () => post(0, typed('application/json')),
  'an empty string': () => post(''),
  URLSearchParams: () => post(new URLSearchParams({ a: 'b c', d: 'ë' })),
  'an object as a form': () => post({ a: [1, 2] }, typed('application/x-www-form-urlencoded')),
  'a Buffer': () => post(BYTES),
  'a typed array': () => post(new Uint8Array(BYTES)),
  'a Blob': () => post(new Blob([BYTES], { type: 'image/png' })),
  FormData: () => post(multipart(new FormData(), new Blob([BYTES]))),
  'the form-data package': () => post(multipart(new PackageFormData(), BYTES)),
  'an object as multipart': () => post({ a: 1, b: BYTES }, typed('multipart/form-data')),
  'a stream': () => post(Readable.from([BYTES, BYTES])),
  'a stream of known length': () =>
    post(Readable.from([BYTES]), { headers: { 'content-length': 4 } }),
  ...Object.fromEntries(
    ['get', 'head', 'options', 'delete', 'post', 'put', 'patch'].map((method) => [
      `${method} with no body`,
      () => ({ method }),
    ]),
  ),
  'a DELETE with a body': () => ({ method: 'DELETE', data: { a: 1 } }),
  'a custom transformRequest': () =>
    post(
      { a: 1 },
      {
        transformRequest: [
          (data, headers) => ((headers['content-type'] = 'text/x-own'), JSON.stringify(data)),
          function (data, headers) {
            return `${this.method} ${headers.getContentType()} ${data}`;
          },
        ],
      },
    ),
  'no transformRequest': () => post(' a ', { transformRequest: [], ...typed('application/json') }),
  'a custom transformResponse': () => ({
    transformResponse: [
      (data, headers, status) => [data, headers['content-type'], status],
      (data) => [data],
    ],
  }),
  'no transformResponse': () => ({ transformResponse: [] }),
  params: () => ({
    url: '/json?a=1#b',
    params: { c: [1, 2], d: 'ë /', e: null, token: 'abcdefgh' },
  }),
  'a paramsSerializer': () => ({ params: { a: 1 }, paramsSerializer: () => 'own=1' }),
  'a colon in the path': () => ({ url: '/json/:id/10:30' }),
  'basic auth': () => ({ auth: { username: 'zoe', password: 'hunter2-hunter2' } }),
  'headers that are lists, numbers or off': () => ({
    headers: { 'X-List': ['a', 'b'], 'x-n': 1, 'User-Agent': false, Accept: null },
  }),
  'a POST that is redirected': () => post({ a: 1 }, { url: '/found' }),
  'a POST that is redirected with its body': () => post({ a: 1 }, { url: '/temporary' }),
  'maxRedirects: 0': () => ({ url: '/found', maxRedirects: 0 }),
  'decompress: false': () => ({ url: '/gzip', decompress: false, responseType: 'arraybuffer' }),
  responseEncoding: () => ({ url: '/text', responseEncoding: 'latin1' }),
  validateStatus: () => ({ url: '/missing', validateStatus: () => true }),
  'strict JSON parsing': () => ({
    url: '/broken',
    responseType: 'json',
    transitional: { silentJSONParsing: false },
  }),
  maxBodyLength: () => post('too long', { maxBodyLength: 2 }),
  maxContentLength: () => ({ maxContentLength: 2 }),
  'a body that cannot be sent': () => post(7, { transformRequest: [] }),
  'a body that cannot be serialised': () => post({ a: 1n }),
  'an unknown adapter': () => ({ adapter: 'pigeon' }),
  'no URL': () => ({ baseURL: '', url: undefined }),
  'a relative URL and no baseURL': () => ({ baseURL: '' }),
};

/** The request as it arrived, but for a multipart boundary, which is random. */
function wireOf({ method, url, rawHeaders, body }: Received): string {
  const wire = [`${method} ${url}`, ...rawHeaders, body.toString('latin1')].join('\n');
  const boundary = /(?:boundary=|^--)(.+)/m.exec(wire)?.[1];
  return boundary ? wire.replaceAll(boundary, 'BOUNDARY') : wire;
}

async function resultOf(response?: AxiosResponse) {
  if (!response) return undefined;
  const { status, statusText, config, data } = response;
  const { date, ...headers } = response.headers;
  const isStream = data?.[Symbol.asyncIterator];
  return {
    fields: Object.keys(response).sort(),
    status,
    statusText,
    headers,
    type: response.headers.constructor.name,
    data: isStream ? { streamed: Buffer.concat(await Readable.from(data).toArray()) } : data,
    config: [
      config.method,
      config.url,
      config.params,
      typeof config.data === 'string' && config.data,
    ],
  };
}

describe.each<[string, AxiosRequestConfig['adapter']]>([
  ["axios's adapter", undefined],
  ['undici', undiciAdapter()],
  ['fetch', 'fetch'],
])('on %s the kit sends and returns what plain HttpService does', (_transport, adapter) => {
  async function expectSame(request: () => AxiosRequestConfig) {
    const upstream = await startUpstream(({ url, reply }) =>
      reply(...ANSWERS[url.split(/[/?]/)[1]!]!),
    );
    const defaults = { baseURL: upstream.url, adapter };
    const observe = async (http: HttpService) => {
      const outcome = await firstValueFrom(http.request({ url: '/json', ...request() })).then(
        resultOf,
        async (error) => ({
          error: [error.name, error.code, error.message, error.status, axios.isAxiosError(error)],
          response: await resultOf(error.response),
        }),
      );
      return { outcome, wire: upstream.requests.splice(0).map(wireOf) };
    };
    const plain = await observe(new HttpService(axios.create(defaults)));
    expect(await observe((await startApp({ axios: defaults })).http)).toEqual(plain);
  }

  it.each(Object.entries(REQUESTS))('for %s', (_name, request) => expectSame(request));

  it.each([undefined, 'json', 'text', 'arraybuffer', 'stream', 'blob', 'document'] as const)(
    'for every answer with the responseType %s',
    async (responseType) => {
      for (const name of Object.keys(ANSWERS))
        await expectSame(() => ({ url: `/${name}`, responseType }));
    },
  );
});
