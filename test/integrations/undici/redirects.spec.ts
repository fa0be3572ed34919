import { createServer } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import { startUpstream, type Upstream } from '../../support/upstream.js';
import { expectSame, listen, onUndici, transports } from './transports.js';

/** Redirects to `?to=` with `?status=`, and otherwise answers 200. */
function startRedirecting(): Promise<Upstream> {
  return startUpstream(({ url, reply }) => {
    const { to, status = 302 } = Object.fromEntries(new URLSearchParams(url.split('?')[1]));
    if (to) reply(Number(status), 'moved', { location: to });
    else reply(200, 'arrived');
  });
}

const via = (origin: string, to: string, status = 302): string =>
  `${origin}/a/b?${new URLSearchParams({ to, status: `${status}` })}`;

const SECRETS: AxiosRequestConfig = {
  headers: {
    Authorization: 'a',
    Cookie: 'b',
    'X-Key': 'c',
    'Proxy-Authorization': 'd',
    'X-Ok': 'e',
  },
  sensitiveHeaders: ['x-KEY'],
};

describe('a redirect on undici', () => {
  describe.each([300, 301, 302, 303, 307, 308])('with status %i', (status) => {
    it.each(['POST', 'PUT', 'HEAD'])('treats a %s as axios does', async (method) => {
      const upstream = await startRedirecting();
      const url = via(upstream.url, '../c d?e#f', status);
      const { requests } = await expectSame({ url, method, data: { a: 1 } }, [upstream]);
      expect(requests[1]!.url).toBe('/c%20d?e');
    });
  });

  it.each([
    ['a stream', () => Readable.from(['ab', 'cd'])],
    ['a Blob', () => new Blob(['abcd'])],
  ])('sends %s again after a 307', async (_, data) => {
    const upstream = await startRedirecting();
    const url = via(upstream.url, '/c', 307);
    const { requests } = await expectSame(() => ({ url, method: 'PUT', data: data() }), [upstream]);
    expect(requests.map(({ body }) => body)).toEqual(['abcd', 'abcd']);
  });

  it('sends a whole stream that was redirected half way', async () => {
    const data = new PassThrough();
    const { url } = await listen(
      createServer(async (req, res) => {
        if (req.url === '/') return res.writeHead(307, { location: '/b' }).end();
        data.end('cd');
        res.end(await text(req));
      }),
    );
    data.write('ab');
    expect((await onUndici().put(url, data)).data).toBe('abcd');
  });

  it('says so when a stream was too long to keep for a 307', async () => {
    const { url } = await listen(
      createServer((req, res) =>
        req.resume().on('end', () => res.writeHead(307, { location: '/' }).end()),
      ),
    );
    const data = Readable.from(Array(65).fill(Buffer.alloc(2 ** 20)));
    await expect(onUndici().put(url, data)).rejects.toMatchObject({
      code: 'ERR_FR_REDIRECTION_FAILURE',
      message: expect.stringContaining('more than 64 MB'),
    });
  });

  it('keeps credentials on the same origin, and drops them on another', async () => {
    const [a, b] = [await startRedirecting(), await startRedirecting()];
    const { requests } = await expectSame({ url: via(a.url, via('', b.url)), ...SECRETS }, [a, b]);
    const seen = requests.map(({ headers }) => [
      headers.authorization,
      headers.cookie,
      headers['x-key'],
    ]);
    expect(seen).toEqual([['a', 'b', 'c'], ['a', 'b', 'c'], Array(3).fill(undefined)]);
  });

  it('gives basic auth only to the first origin', async () => {
    const [a, b] = [await startRedirecting(), await startRedirecting()];
    const url = via(a.url, via(b.url.replace('//', '//c:d@'), a.url));
    const { requests } = await expectSame({ url, auth: { username: 'a', password: 'b' } }, [a, b]);
    expect(requests.map(({ headers }) => headers.authorization)).toEqual([
      'Basic YTpi',
      'Basic YTpi',
      undefined,
    ]);
  });

  it('treats a Host header as axios does', async () => {
    const [a, b] = [await startRedirecting(), await startRedirecting()];
    const headers = { Host: new URL(b.url).host, Authorization: 'a' };
    for (const to of ['/c', `${a.url}/c`, `${b.url}/c`]) {
      expect((await expectSame({ url: via(a.url, to), headers }, [a, b])).requests).toHaveLength(2);
    }
  });

  it.each([
    [0, 'ERR_BAD_RESPONSE'],
    [1, 'ERR_FR_TOO_MANY_REDIRECTS'],
    [2, undefined],
  ])('obeys maxRedirects: %i', async (maxRedirects, code) => {
    const upstream = await startRedirecting();
    const { error } = await expectSame({ url: via(upstream.url, via('', '/c')), maxRedirects }, [
      upstream,
    ]);
    expect(error?.code).toBe(code);
  });

  it.each(['ftp://HOST/a', 'http://['])('fails as on axios when it leads to %s', async (to) => {
    const upstream = await startRedirecting();
    const url = via(upstream.url, to.replace('HOST', new URL(upstream.url).host));
    const { error } = await expectSame({ url }, [upstream]);
    expect(error!.code).toBe('ERR_FR_REDIRECTION_FAILURE');
  });

  describe.each(transports)('as on %s', (_, create) => {
    it('shows where it led', async () => {
      const { url } = await startRedirecting();
      expect((await create().get(via(url, '/c?d#e'))).request.res.responseUrl).toBe(`${url}/c?d#e`);
    });

    it('shows that a refused POST had already reached a server', async () => {
      const [a, closed] = [await startRedirecting(), await startUpstream()];
      await closed.close();
      const failureOf = (url: string) =>
        create()
          .post(url, 'pay')
          .catch((error) => error);
      const [direct, redirected] = [
        await failureOf(closed.url),
        await failureOf(via(a.url, closed.url)),
      ];
      expect([direct.code, direct.request._redirectCount]).toEqual(['ECONNREFUSED', 0]);
      expect([redirected.code, redirected.request._redirectCount]).toEqual(['ECONNREFUSED', 1]);
    });
  });
});
