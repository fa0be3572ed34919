import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import { HttpException } from '@nestjs/common';
import axiosRetry from 'axios-retry';
import { callOf } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import {
  answering,
  closedUrl,
  interceptorOf,
  startScene,
  statusInPath,
  TRANSPORTS,
} from '../../support/scene.js';

const retry = NO_BACKOFF;
const attemptsOf = async (call: Promise<unknown>) => callOf(await failureOf(call))?.attempts;

describe.each(TRANSPORTS)('retry on %s', (_name, start) => {
  describe('statuses and methods', () => {
    it('makes three attempts for 408, 429, 500, 502, 503 and 504, and one for any other', async () => {
      const { api } = await start({ retry }, statusInPath);
      for (const status of [408, 429, 500, 502, 503, 504])
        expect([status, await attemptsOf(api.get(`/${status}`))]).toEqual([status, 3]);
      for (const status of [304, 400, 401, 404, 409, 501, 505])
        expect([status, await attemptsOf(api.get(`/${status}`))]).toEqual([status, 1]);
    });

    it('repeats the idempotent methods, but not POST or PATCH', async () => {
      const { api } = await start({ retry }, statusInPath);
      const attempts = (method: string) => attemptsOf(api.request({ method, url: '/503' }));
      for (const method of ['GET', 'HEAD', 'OPTIONS', 'PUT', 'DELETE', 'QUERY'])
        expect([method, await attempts(method)]).toEqual([method, 3]);
      expect([await attempts('POST'), await attempts('PATCH')]).toEqual([1, 1]);
    });

    it('takes its own methods and statuses, also as text', async () => {
      const own = { ...retry, attempts: '2', methods: 'post', statusCodes: '404, 409' };
      const { api } = await start({ retry: own }, statusInPath);
      const calls = [api.post('/409'), api.post('/503'), api.get('/409')];
      expect(await Promise.all(calls.map(attemptsOf))).toEqual([2, 1, 1]);
    });

    it('takes a status that validateStatus accepts for a success', async () => {
      const { api } = await start({ retry }, answering(503));
      expect((await api.get('/', { validateStatus: null })).data).toEqual({ n: 1 });
    });

    it('rejects with the last error', async () => {
      const { api } = await start({ retry }, answering(500, 502, 503));
      const { response } = await failureOf(api.get('/'));
      expect([response.status, response.data]).toEqual([503, { n: 3 }]);
    });
  });

  describe('network faults', () => {
    it('sends a POST once when the socket is reset after it was written', async () => {
      const { api, upstream } = await start({ retry }, ({ res }) => res.socket!.resetAndDestroy());
      expect((await failureOf(api.post('/', { a: 1 }))).code).toBe('ECONNRESET');
      expect(upstream.requests).toHaveLength(1);
    });

    it('recovers when a kept-alive socket is closed just as a GET reuses it', async () => {
      const used = new Set<unknown>();
      const { api, upstream } = await start({ retry }, ({ res, reply }) => {
        if (used.has(res.socket)) return res.socket!.destroy();
        used.add(res.socket);
        reply();
      });
      // undici may open a second connection before it takes the first back.
      for (let call = 0; call < 3; call++) expect((await api.get('/')).status).toBe(200);
      expect(upstream.requests.length).toBeGreaterThan(3);
    });

    it('repeats a GET whose body is cut off', async () => {
      const { api } = await start({ retry }, ({ n, res, reply }) => {
        if (n > 1) return reply(200, 'whole');
        res.writeHead(200, { 'content-length': 100 }).write('part', () => res.destroy());
      });
      expect((await api.get('/', { timeout: 60_000 })).data).toBe('whole');
    });

    it('repeats a POST whose connection was refused', async () => {
      const { api } = await start({ retry });
      expect(await attemptsOf(api.post(await closedUrl(), { a: 1 }))).toBe(3);
    });

    it('names host and port when localhost refuses on both IPv4 and IPv6', async () => {
      const { api } = await start({ retry });
      const { port } = new URL(await closedUrl());
      const both = ['127.0.0.1', '::1'].map((address) => ({ address }));
      for (const config of [{}, { lookup: async () => [both] as any }]) {
        const { message } = await failureOf(api.get(`http://localhost:${port}`, config));
        expect(message).toMatch(new RegExp(`(localhost|127\\.0\\.0\\.1):${port}`));
      }
    });
  });

  describe('never repeats', () => {
    const always = { ...retry, retryIf: () => true };

    it('a PUT whose body is a stream', async () => {
      const { api, upstream } = await start({ retry: always }, answering(503));
      expect((await failureOf(api.put('/', Readable.from(['abc'])))).status).toBe(503);
      expect(upstream.requests.map(({ body }) => String(body))).toEqual(['abc']);
    });

    it('a call that is over a size limit, or whose answer is not HTTP', async () => {
      const { api } = await start({ retry: always }, ({ url, res, reply }) =>
        url === '/big' ? reply(200, 'x'.repeat(100)) : res.socket!.end('not http\r\n\r\n'),
      );
      expect(await attemptsOf(api.get('/big', { maxContentLength: 10 }))).toBe(1);
      expect(await attemptsOf(api.put('/big', 'x'.repeat(100), { maxBodyLength: 10 }))).toBe(1);
      expect(await attemptsOf(api.get('/garbage'))).toBe(1);
    });

    it('a call with a bad URL, or a failed TLS handshake', async () => {
      const { api, upstream, eventsOf } = await start({ retry });
      await failureOf(api.get('http://'));
      await failureOf(api.get('ftp://127.0.0.1/'));
      await failureOf(api.get(upstream.url.replace('http:', 'https:')));
      expect(eventsOf('retry')).toEqual([]);
    });

    it('a call that an interceptor has failed', async () => {
      const thrown = new HttpException('bad', 502);
      const intercept = jest.fn(() => Promise.reject(thrown));
      const interceptors = [interceptorOf('attempt', intercept)];
      const { api } = await start({ retry: always, interceptors });
      expect(await failureOf(api.get('/'))).toBe(thrown);
      expect(intercept).toHaveBeenCalledTimes(1);
    });
  });

  describe('retryIf', () => {
    it('replaces the rule for statuses, and gets the error and the attempt', async () => {
      const seen: unknown[] = [];
      const retryIf = async (error: any, attempt: number) => {
        seen.push(`${error.status} ${attempt}`);
        return error.status === 404;
      };
      const { api } = await start(
        { retry: { ...retry, attempts: 5, retryIf } },
        answering(404, 503),
      );
      expect(await attemptsOf(api.get('/'))).toBe(2);
      expect(seen).toEqual(['404 1', '503 2']);
    });

    it('does not replace the rule for methods', async () => {
      const { api } = await start({ retry: { ...retry, retryIf: () => true } }, answering(503));
      expect(await attemptsOf(api.post('/'))).toBe(1);
    });

    it('can repeat a 200 that failIf has failed', async () => {
      const { api } = await start({ retry, failIf: ({ data }) => data.n < 3 }, answering(200));
      expect(await attemptsOf(api.get('/'))).toBe(1);
      const httpKit = { retry: { retryIf: (error: any) => error.code === 'ERR_RESPONSE_FAILED' } };
      expect((await api.get('/', { httpKit })).data).toEqual({ n: 3 });
    });

    it.each([
      ['before the headers', false],
      ['in the body', true],
    ])("alone repeats axios's own timeout %s", async (_when, sendsHeaders) => {
      const { api, clock } = await start({ retry }, ({ res }) => {
        if (sendsHeaders) res.write('x');
        // axios's timer is a real one, so the kit's clock is kept in step with it.
        clock.advance(50);
      });
      expect(await attemptsOf(api.get('/', { timeout: 50 }))).toBe(1);
      const httpKit = { retry: { retryIf: () => true } };
      expect(await attemptsOf(api.get('/', { timeout: 50, httpKit }))).toBe(3);
    });

    it('passes on what it throws', async () => {
      const thrown = new Error('bug');
      const retryIf = () => Promise.reject(thrown);
      const { api } = await start({ retry: { retryIf } }, answering(503));
      expect(await failureOf(api.get('/'))).toBe(thrown);
    });
  });
});

describe('retry', () => {
  const onFetch: typeof startScene = (options, handler) =>
    startScene({ ...options, axios: { adapter: 'fetch' } }, handler);

  it.each([...TRANSPORTS, ['fetch', onFetch] as const])(
    'on %s sends a POST once when it is redirected to a host that refuses',
    async (_name, start) => {
      const location = await closedUrl();
      const { api, upstream } = await start({ retry }, ({ reply }) => reply(303, '', { location }));
      await failureOf(api.post('/', { a: 1 }));
      expect(upstream.requests).toHaveLength(1);
    },
  );

  it('leaves an instance that has axios-retry to it, and warns once', async () => {
    const { api, upstream, logged } = await startScene({ retry }, answering(503));
    axiosRetry(api, { retries: 1 });
    await failureOf(api.get('/'));
    await failureOf(api.get('/'));
    expect(upstream.requests).toHaveLength(4);
    expect(logged.filter(({ message }) => /axios-retry/.test(message))).toHaveLength(1);
  });

  it('does not take an option left over from axios-retry for the plug-in', async () => {
    const { api } = await startScene({ retry }, answering(503));
    expect(await attemptsOf(api.get('/', { 'axios-retry': { retries: 5 } }))).toBe(3);
  });

  it.each([
    [0, /retry.*at least 1/],
    [{ attempts: NaN }, /retry\.attempts.*NaN/],
    [{ retries: 3 }, /retries/],
    [{ statusCodes: [5] }, /retry\.statusCodes\[0\]/],
    [{ backoff: { jitter: 'some' } }, /retry\.backoff\.jitter.*'full'/],
    [{ budget: { burst: -1 } }, /retry\.budget\.burst/],
  ])('stops start-up for %j', async (options: any, message) => {
    await expect(startApp({ retry: options })).rejects.toThrow(message);
  });
});
