import type { Socket } from 'node:net';
import { brotliCompressSync, deflateRawSync, deflateSync, gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import { startUpstream } from '../../support/upstream.js';
import { expectSame, onUndici, startRaw } from './transports.js';

const JSON_TEXT = JSON.stringify({ text: 'ü'.repeat(100_000) });
const OK = 'HTTP/1.1 200 OK\r\n';
const CHUNKED = `${OK}Transfer-Encoding: chunked\r\n\r\n`;

const gzipped = (body: Buffer, length = body.length): string =>
  `${OK}Content-Encoding: gzip\r\nContent-Length: ${length}\r\n\r\n${body.toString('latin1')}`;
const writes = (text: string) => (socket: Socket) => socket.write(text, 'latin1');
const ends = (text: string) => (socket: Socket) => socket.end(text, 'latin1');

describe.each([undefined, 'stream'] as const)('a response of type %s on undici', (responseType) => {
  it.each<[string, Buffer, AxiosRequestConfig?]>([
    ['gzip', gzipSync(JSON_TEXT)],
    ['X-GZIP', gzipSync(JSON_TEXT)],
    ['compress', gzipSync(JSON_TEXT)],
    ['deflate', deflateSync(JSON_TEXT)],
    ['deflate', deflateRawSync(JSON_TEXT)],
    ['br', brotliCompressSync(JSON_TEXT)],
    ['gzip', gzipSync(JSON_TEXT).subarray(0, -8)],
    ['gzip', Buffer.concat([gzipSync('a'), Buffer.alloc(9)])],
    ['gzip', Buffer.alloc(0)],
    ['gzip', gzipSync('a'), { decompress: false }],
    ['gzip', gzipSync('a'), { method: 'HEAD' }],
    ['gzip', gzipSync('abc'), { maxContentLength: 3 }],
    ['gzip, br', Buffer.from('left alone')],
    ['identity', Buffer.from(JSON_TEXT)],
  ])('is decoded as by axios, for %s (case %#)', async (...[encoding, body, config]) => {
    const { url } = await startUpstream(({ reply }) =>
      reply(200, body, { 'content-encoding': encoding }),
    );
    const { error } = await expectSame({ url, responseType, ...config });
    expect(error).toBeUndefined();
  });

  it.each([200, 204, 302, 304, 404, 503])('is settled as by axios, for a %i', async (status) => {
    const { url } = await startUpstream(({ reply }) => reply(status, { a: 1 }));
    expect((await expectSame({ url, responseType })).response!.status).toBe(status);
    expect((await expectSame({ url, responseType, validateStatus: null })).error).toBeUndefined();
  });

  it.each([
    ['a body that ends with the connection', ends(`${OK}\r\nabc`)],
    ['no reason phrase', writes('HTTP/1.1 200\r\nContent-Length: 0\r\n\r\n')],
    ['early hints', writes(`HTTP/1.1 103 Early Hints\r\nLink: a\r\n\r\n${CHUNKED}0\r\n\r\n`)],
    ['trailers', writes(`${CHUNKED}1\r\na\r\n0\r\nX-Sum: 1\r\n\r\n`)],
    ['a 304 with a length', writes('HTTP/1.1 304 Not Modified\r\nContent-Length: 9\r\n\r\n')],
    ['one cookie', writes(`${OK}Set-Cookie: a=1\r\nContent-Length: 0\r\n\r\n`)],
    [
      'repeated and odd headers',
      writes(
        `${OK}Set-Cookie: a\r\nSet-Cookie: b\r\nETag: 1\r\nETag: 2\r\nX-A: 1\r\nx-a: 2\r\n` +
          'Cookie: a\r\nCookie: b\r\nX-B:  \xc3\xa0 \t\r\nX-C:\r\nGet: 1\r\nContent-Length: 0\r\n\r\n',
      ),
    ],
  ])("is read as by axios's adapter, with %s", async (_, answer) => {
    const { url } = await startRaw(answer);
    const { error } = await expectSame({ url, responseType, validateStatus: null });
    expect(error).toBeUndefined();
  });

  it.each<[string, (socket: Socket) => unknown, AxiosRequestConfig?]>([
    ['a reset', (socket) => socket.resetAndDestroy()],
    ['no answer', ends('')],
    ['cut headers', ends(`${OK}Content-`)],
    ['a cut body', ends(`${OK}Content-Length: 9\r\n\r\nabc`)],
    ['a cut last body', ends(`${OK}Connection: close\r\nContent-Length: 9\r\n\r\nabc`)],
    ['cut chunks', ends(`${CHUNKED}3\r\nabc\r\n`)],
    ['cut last chunks', ends(`${OK}Connection: close\r\nTransfer-Encoding: chunked\r\n\r\n3\r\na`)],
    ['cut gzip', ends(gzipped(gzipSync('abc').subarray(0, 12), 99))],
    ['broken gzip', writes(gzipped(Buffer.from('not gzip'), 99))],
    ['something other than HTTP', writes('SSH-2.0\r\n')],
    ['huge headers', writes(`${OK}X-A: ${'a'.repeat(20_000)}\r\n\r\n`)],
    ['too large a body', writes(`${CHUNKED}4\r\nabcd\r\n`), { maxContentLength: 3 }],
    [
      'too large a decoded body',
      writes(gzipped(gzipSync(JSON_TEXT), 9999)),
      { maxContentLength: 9999 },
    ],
    ['a redirect loop', writes('HTTP/1.1 302 Found\r\nLocation: /\r\n\r\n')],
  ])(
    "fails as on axios's adapter and frees its connection, for %s",
    async (...[, answer, config]) => {
      const server = await startRaw(answer);
      const { error, response } = await expectSame({ url: server.url, responseType, ...config });
      expect((error ?? response!.data).code).toEqual(expect.any(String));
      await server.allClosed();
    },
  );
});

describe('a buffered response on undici', () => {
  it.each<AxiosRequestConfig>([
    {},
    { responseType: 'text' },
    { responseType: 'json' },
    { responseType: 'arraybuffer' },
    { responseEncoding: 'latin1' },
    { responseEncoding: 'utf-8' },
    { responseEncoding: 'unheard-of' },
  ])("is the data that axios's adapter gives, with %j", async (config) => {
    const { url } = await startUpstream(({ reply }) => reply(200, '\ufeff{"a":"ü"}'));
    expect((await expectSame({ url, ...config })).response!.status).toBe(200);
  });

  it.each([
    'HTTP/9.9 200 OK\r\n\r\n',
    'HTTP/1.1 2x0 OK\r\n\r\n',
    `${OK}a b: 1\r\n\r\n`,
    `${OK}a: 1\rb\r\n\r\n`,
    `${OK}Content-Length: x\r\n\r\n`,
    `${CHUNKED}zz\r\n`,
  ])("fails as on axios's adapter for the malformed %j", async (text) => {
    const { url } = await startRaw(writes(text));
    expect((await expectSame({ url })).error!.code).toMatch(/^HPE_/);
  });

  it("fails as on axios's adapter when the connection is refused", async () => {
    const upstream = await startUpstream();
    await upstream.close();
    expect((await expectSame({ url: upstream.url })).error!.code).toBe('ECONNREFUSED');
  });

  it('does not make undici send a POST again when a reused connection is reset', async () => {
    const upstream = await startUpstream(({ n, reply, res }) =>
      n === 2 ? res.destroy() : reply(),
    );
    const http = onUndici();
    await http.get(upstream.url);
    await expect(http.post(upstream.url, 'pay')).rejects.toMatchObject({ code: 'ECONNRESET' });
    await http.get(upstream.url);
    expect(upstream.requests.map(({ method }) => method)).toEqual(['GET', 'POST', 'GET']);
  });
});
