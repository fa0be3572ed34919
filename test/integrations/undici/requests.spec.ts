import { createReadStream, openAsBlob } from 'node:fs';
import { Readable } from 'node:stream';
import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import StreamedForm from 'form-data';
import { startUpstream } from '../../support/upstream.js';
import { expectSame, onUndici, transports } from './transports.js';

const post = (data: unknown, rest?: AxiosRequestConfig) => ({ method: 'POST', data, ...rest });
const file = await openAsBlob('LICENSE');

function form(): FormData {
  const data = new FormData();
  data.append('a "b"\n', 'one\ntwo\r\nü');
  data.append('note', new Blob(['hello'], { type: 'text/plain' }), 'a"b.txt');
  data.append('licence', file);
  return data;
}

function streamedForm(part: Readable): StreamedForm {
  const data = new StreamedForm();
  data.append('name', 'Ada');
  data.append('part', part);
  return data;
}

describe('a request on undici', () => {
  it.each<[string, (origin: string) => AxiosRequestConfig]>([
    ...['GET', 'HEAD', 'POST', 'PUT', 'PATCH', 'DELETE', 'OPTIONS', 'QUERY'].flatMap(
      (method): [string, () => AxiosRequestConfig][] => [
        [`an empty ${method}`, () => ({ method })],
        [`a ${method} with JSON`, () => ({ method, data: { name: 'Zoë' } })],
      ],
    ),
    ['a path that needs escaping', () => ({ url: '/a b/../ü?q="1"#part' })],
    ['params', () => ({ url: '/?a=1', params: { b: [1, 2], c: "it's ü", d: { e: 1 }, f: null } })],
    ['URLSearchParams as params', () => ({ params: new URLSearchParams({ a: 'b c' }) })],
    ['a params serializer', () => ({ params: { a: 1 }, paramsSerializer: () => 'x={1}' })],
    ['a refused absolute URL', (origin) => ({ url: `${origin}/a`, allowAbsoluteUrls: false })],
    ['lists of headers', () => ({ headers: { 'X-A': ['1', '2'], Cookie: ['a=1', 'b=2'] } })],
    ['odd header values', () => ({ headers: { a: 1, b: true, c: '', d: '€ é\r\n ☃', e: null } })],
    ['headers turned off', () => ({ headers: { 'user-agent': false, 'Accept-Encoding': null } })],
    ['own default headers', () => ({ headers: { 'user-agent': 'me', 'accept-encoding': 'br' } })],
    ['a Host header', () => ({ headers: { Host: 'shop.test' } })],
    ['Connection: close', () => ({ headers: { Connection: 'close' } })],
    ['zstd advertised', () => ({ transitional: { advertiseZstdAcceptEncoding: true } })],
    ['auth', () => ({ auth: { username: 'ü', password: 'a:b' }, headers: { authorization: 'x' } })],
    ["the kit's limits", () => ({ maxContentLength: 2 ** 28, sensitiveHeaders: ['x-key'] })],
    ["the app's own keys", () => ({ metadata: { at: 1 }, timeout: '60000' }) as object],
    ['text', () => post('a=ü')],
    ['empty text', () => post('')],
    ['a Buffer', () => post(Buffer.from([0, 255]))],
    ['an empty Buffer', () => post(Buffer.alloc(0))],
    ['a typed array', () => post(new Uint8Array([1, 2, 3]))],
    ['URLSearchParams', () => post(new URLSearchParams({ a: 'b c' }))],
    ['a declared length', () => post('abc', { headers: { 'content-length': 3 } })],
    ['a body at its limit', () => post('abc', { maxBodyLength: 3 })],
    ['a Blob', () => post(new Blob(['abc'], { type: 'text/csv' }))],
    ['an empty Blob', () => post(new Blob([], { type: 'text/csv' }), { method: 'QUERY' })],
    ['a file as a Blob', () => post(file)],
    ['FormData', () => post(form())],
    [
      'FormData with a chosen boundary',
      () => post(form(), { headers: { 'Content-Type': 'multipart/x; boundary=0123456789' } }),
    ],
    [
      'an object as a form',
      () => post({ a: [1] }, { headers: { 'content-type': 'multipart/form-data' } }),
    ],
    ['form-data with a file', () => post(streamedForm(createReadStream('LICENSE')))],
    ['form-data of unknown length', () => post(streamedForm(Readable.from(['a', 'b'])))],
    ['a stream', () => post(Readable.from(['ü', Buffer.from('b'), '', new Uint8Array([99])]))],
    ['an empty stream', () => post(Readable.from([]))],
    [
      'a stream with a length',
      () => post(Readable.from(['ab']), { headers: { 'Content-Length': 2 } }),
    ],
  ])("is what axios's adapter sends, for %s", async (_, config) => {
    const upstream = await startUpstream(({ reply }) => reply(200, { ok: true }));
    const { requests } = await expectSame(
      () => ({ baseURL: upstream.url, ...config(upstream.url) }),
      [upstream],
    );
    expect(requests).toHaveLength(1);
  });

  it('sends the credentials in a URL as basic auth', async () => {
    const upstream = await startUpstream(({ reply }) => reply());
    const url = upstream.url.replace('//', '//a%40b:100%@');
    const { requests } = await expectSame({ url }, [upstream]);
    expect(requests[0]!.headers.authorization).toBe(`Basic ${btoa('a@b:100%')}`);
  });

  it.each(transports)('cleans headers that were assigned directly, on %s', async (_, create) => {
    const upstream = await startUpstream(({ reply }) => reply());
    const http = create();
    http.interceptors.request.use((config) => {
      Object.assign(config.headers, { 'x-a': 'new', 'x-b': ' a\r\nx-c: 1\t', 'x-d': 7 });
      return config;
    });
    await http.get(upstream.url, { headers: { 'X-A': 'old' } });
    expect(upstream.requests[0]!.headers).toMatchObject({
      'x-a': 'new',
      'x-b': 'ax-c: 1',
      'x-d': '7',
    });
  });

  describe.each(transports)('on %s', (_, create) => {
    it.each([
      ['text', () => 'abcd'],
      ['a Blob', () => new Blob(['abcd'])],
      ['a stream', () => Readable.from(['ab', 'cd'])],
    ])('is refused when %s passes maxBodyLength', async (_, data) => {
      const upstream = await startUpstream(({ reply }) => reply());
      await expect(create().post(upstream.url, data(), { maxBodyLength: 3 })).rejects.toMatchObject(
        {
          code: 'ERR_BAD_REQUEST',
          message: 'Request body larger than maxBodyLength limit',
          config: { url: upstream.url },
        },
      );
      expect(upstream.requests).toEqual([]);
    });
  });

  it('can be read from response.request, which prints no credentials', async () => {
    const upstream = await startUpstream(({ reply }) => reply());
    const config = { params: { a: 1 }, headers: { Authorization: 'Bearer hush' } };
    const { request } = await onUndici().get(`${upstream.url}/b`, config);
    expect(request.res.responseUrl).toBe(`${upstream.url}/b?a=1`);
    expect(request.getHeader('authorization')).toBe('Bearer hush');
    expect(inspect(request, { depth: 9 }) + JSON.stringify(request)).not.toContain('hush');
  });
});
