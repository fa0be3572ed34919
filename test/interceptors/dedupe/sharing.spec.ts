import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it, jest } from '@jest/globals';
import { Injectable } from '@nestjs/common';
import { callOf, HttpKitInterceptor } from 'nestjs-http-kit';
import type { HttpKitNext, HttpKitOptions, HttpKitRequestConfig } from 'nestjs-http-kit';
import { expectNotPrinted } from '../../redaction/printers.js';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { atOnce, pass, simulateApp } from '../../support/simulated-app.js';
import { startUpstream, type Received } from '../../support/upstream.js';

const distinct = (values: unknown[]): number => new Set(values).size;

@Injectable()
class RevivingDates extends HttpKitInterceptor {
  override readonly stage = 'attempt';

  override async intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
    const response = await next(config);
    response.data.n = new Date(response.data.n);
    return response;
  }
}

// A miss of the cache is shared by the same means.
describe.each([{ dedupe: true }, { cache: true }, { dedupe: true, cache: true }])(
  '%j',
  (policy) => {
    async function start(handler?: (request: Received) => unknown, options?: HttpKitOptions) {
      const upstream = await startUpstream(handler);
      const axios = { baseURL: upstream.url };
      return { upstream, ...(await startApp({ axios, retry: false, ...policy, ...options })) };
    }

    it('makes one request for 50 identical reads, and 50 separate copies', async () => {
      const { api, upstream, logged } = await start(({ reply }) =>
        reply(200, { items: [{ id: 7 }] }),
      );
      const responses = await atOnce(50, () => api.get('/'));
      expect(upstream.requests).toHaveLength(1);
      expect(responses.map(({ data }) => data)).toEqual(Array(50).fill({ items: [{ id: 7 }] }));
      expect(distinct(responses.map(({ data }) => data.items[0]))).toBe(50);
      expect(distinct(responses.map(({ headers }) => headers))).toBe(50);
      expect(distinct(responses.map((response) => callOf(response)!.id))).toBe(50);
      expect(logged).toHaveLength(50);
      await api.get('/');
      expect(upstream.requests).toHaveLength(2);
    });

    it('copies bytes, and what transformResponse makes of a body', async () => {
      const { api, upstream } = await start(({ reply }) => reply(200, 'abc'));
      const transformResponse = (body: string) => new Set(body);
      const bytes = await atOnce(3, () => api.get('/', { responseType: 'arraybuffer' }));
      const sets = await atOnce(3, () => api.get('/', { transformResponse }));
      bytes[0]!.data.fill('x');
      sets[0]!.data.clear();
      expect(bytes.map(({ data }) => String(data))).toEqual(['xxx', 'abc', 'abc']);
      expect(sets.map(({ data }) => data.size)).toEqual([0, 3, 3]);
      expect(upstream.requests).toHaveLength(2);
    });

    it('sends a request for each where an interceptor has made data that cannot be copied', async () => {
      const { api } = await simulateApp({ ...policy, interceptors: [RevivingDates] });
      const responses = await atOnce(3, () => api.get('/'));
      expect(responses.map(({ data }) => data.n)).toEqual(Array(3).fill(expect.any(Date)));
    });

    it('gives Set-Cookie to the first caller alone', async () => {
      const { api } = await start(({ reply }) => reply(200, {}, { 'set-cookie': 'sid=1' }));
      const responses = await atOnce(2, () => api.get('/'));
      expect(responses.map(({ headers }) => headers['set-cookie'])).toEqual([['sid=1'], undefined]);
    });

    it('still answers the others when the caller that started the request cancels', async () => {
      const { api, upstream } = await start();
      const controller = new AbortController();
      const first = failureOf(api.get('/', { signal: controller.signal }));
      const others = atOnce(2, () => api.get('/'));
      const request = await upstream.request(1);
      controller.abort();
      expect((await first).code).toBe('ERR_CANCELED');
      request.reply(200, 'late');
      expect((await others).map(({ data }) => data)).toEqual(['late', 'late']);
      expect(upstream.requests).toHaveLength(1);
    });

    it('aborts the request when every caller has cancelled, and the next call starts anew', async () => {
      const { api, http, upstream } = await start(({ n, reply }) => n > 1 && reply());
      const subscriptions = [1, 2, 3].map(() => http.get('/').subscribe());
      const request = await upstream.request(1);
      subscriptions.forEach((subscription) => subscription.unsubscribe());
      expect((await api.get('/')).status).toBe(200);
      expect(await request.aborted).toBe(true);
    });

    it.each<[string, (request: Received) => unknown, object]>([
      ['a 500', ({ reply }) => reply(500, { a: 1 }), { status: 500, response: { data: { a: 1 } } }],
      ['a reset', ({ res }) => res.destroy(), { code: 'ECONNRESET' }],
      ['failIf', ({ reply }) => reply(200, { bad: true }), { name: 'ResponseFailedError' }],
    ])('gives each caller its own printable error for %s', async (_, handler, expected) => {
      const { api, upstream } = await start(handler, { failIf: ({ data }) => data.bad === true });
      const headers = { authorization: 'Bearer tok-8f3a91c2' };
      const errors = await atOnce(3, () => failureOf(api.get('/', { headers })));
      expect(errors).toMatchObject([expected, expected, expected]);
      expect(distinct(errors.map((error) => error.response?.data ?? error))).toBe(3);
      expect(distinct(errors.map(callOf))).toBe(3);
      expect(upstream.requests).toHaveLength(1);
      expectNotPrinted(errors[2], 'tok-8f3a91c2');
    });

    it("lets each caller's validateStatus decide", async () => {
      const { api, upstream } = await start(({ reply }) => reply(404));
      const [strict, lenient] = await Promise.allSettled([
        api.get('/'),
        api.get('/', { validateStatus: null }),
      ]);
      expect([strict.status, lenient.status]).toEqual(['rejected', 'fulfilled']);
      expect(upstream.requests).toHaveLength(1);
    });

    it('retries once for all', async () => {
      const { api, upstream } = await start(({ n, reply }) => reply(n < 3 ? 503 : 200), {
        retry: NO_BACKOFF,
      });
      await atOnce(10, () => api.get('/'));
      expect(upstream.requests).toHaveLength(3);
    });

    it('keeps later reads from joining one that began before a write', async () => {
      const { api, upstream } = await start(({ n, reply }) => n > 1 && reply(200, 'after'));
      const early = api.get('/a');
      const held = await upstream.request(1);
      await api.put('/a');
      expect((await api.get('/a')).data).toBe('after');
      held.reply(200, 'before');
      expect((await early).data).toBe('before');
    });

    describe('in time', () => {
      async function simulate(options: HttpKitOptions, answer: object) {
        const app = await simulateApp({ ...policy, ...options }, ({ n }) => (n > 1 ? answer : {}));
        // The first read loads the rules of the cache, in real time.
        await app.api.get('/first');
        return app;
      }

      it('ends each caller at its own total limit', async () => {
        const { api, sent } = await simulate({}, { after: 100 });
        const hasty = failureOf(api.get('/', { httpKit: { timeout: { total: 10 } } }));
        const patient = api.get('/');
        await pass(10);
        expect((await hasty).code).toBe('ETIMEDOUT');
        await pass(90);
        expect([(await patient).status, sent.length]).toEqual([200, 2]);
      });

      it('counts a shared timeout once in the breaker, and then refuses each caller', async () => {
        const options = { timeout: 10, retry: false, circuitBreaker: { consecutiveFailures: 2 } };
        const { api } = await simulate(options, { after: 100 });
        for (const code of ['ETIMEDOUT', 'ETIMEDOUT', 'ERR_CIRCUIT_OPEN']) {
          const errors = atOnce(3, () => failureOf(api.get('/')));
          await pass(10);
          expect(await errors).toMatchObject([{ code }, { code }, { code }]);
        }
      });

      it('leaves nobody waiting when the app shuts down during backoff', async () => {
        const retry = { backoff: { delay: 1000, jitter: 'none' } } as const;
        const { api, app, sent } = await simulate({ retry }, { status: 503 });
        const errors = atOnce(3, () => failureOf(api.get('/')));
        await pass(10);
        await app.close();
        expect((await errors).map(({ code }) => code)).toEqual(Array(3).fill('ERR_CANCELED'));
        expect([sent.length, jest.getTimerCount()]).toEqual([2, 0]);
      });
    });

    it("goes on in each caller's own context", async () => {
      const caller = new AsyncLocalStorage<number>();
      const seen: unknown[] = [];
      const { api } = await simulateApp({
        ...policy,
        validate: { response: () => seen.push(caller.getStore()) > 0 },
      });
      await atOnce(3, (n) => caller.run(n, () => api.get('/')));
      expect(seen.sort()).toEqual([0, 1, 2]);
    });
  },
);
