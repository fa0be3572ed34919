import { describe, expect, it } from '@jest/globals';
import { callOf } from 'nestjs-http-kit';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { atOnce, pass } from '../../support/simulated-app.js';
import { startUpstream } from '../../support/upstream.js';
import { cachedApp, saying } from './cached-app.js';

describe.each([
  ['axios', () => 'http' as const],
  ['undici', undiciAdapter],
])('a 304 over %s', (_, adapter) => {
  it.each([
    ['etag', 'if-none-match', 'W/"v1"'],
    ['last-modified', 'if-modified-since', 'Mon, 01 Jan 2024 00:00:00 GMT'],
  ])('for the %s gives every caller 200 and the stored body', async (name, condition, value) => {
    const upstream = await startUpstream(({ headers, reply }) =>
      headers[condition] === value
        ? reply(304, '', { 'x-version': '2', 'cache-control': 'max-age=600' })
        : reply(200, { id: 7 }, { [name]: value, 'x-version': '1', 'cache-control': 'no-cache' }),
    );
    const transformResponse = (body: string) => JSON.parse(body);
    const axios = { baseURL: upstream.url, adapter: adapter(), transformResponse };
    const { api } = await startApp({ axios, cache: true, dedupe: true });
    await api.get('/');
    for (const response of await atOnce(3, () => api.get('/'))) {
      expect(response).toMatchObject({ status: 200, data: { id: 7 } });
      expect(response.headers).toMatchObject({
        'x-version': '2',
        'content-type': 'application/json',
      });
      expect(callOf(response)!.cache).toBe('revalidated');
    }
    expect(callOf(await api.get('/'))!.cache).toBe('hit');
    expect(upstream.requests).toHaveLength(2);
  });
});

describe('a revalidation', () => {
  it('is retried, and its 304 is no failure for the breaker or failIf', async () => {
    const answers = [{ headers: { etag: '"a"' } }, { status: 503 }, { status: 304, data: '' }];
    const { read } = await cachedApp(
      {
        cache: true,
        retry: NO_BACKOFF,
        circuitBreaker: { consecutiveFailures: 2 },
        failIf: ({ data }) => !data.n,
      },
      ({ n }) => answers[n - 1] ?? answers[2]!,
    );
    const reads = [await read(), await read(), await read()];
    expect(reads).toEqual(['miss 1', 'revalidated 1', 'revalidated 1']);
  });

  it.each([
    ['a new body', { headers: { etag: '"b"' } }, '"b"'],
    ['no-store', saying('no-store'), undefined],
    ['404', { status: 404 }, undefined],
    ['503', { status: 503 }, '"a"'],
  ])('that is answered with %s decides the next one', async (_, answer, etag) => {
    const { read, sent } = await cachedApp({ cache: true }, ({ n }) =>
      n === 2 ? answer : { headers: { etag: '"a"' } },
    );
    for (let n = 0; n < 3; n++) await read().catch(() => {});
    expect(sent[2]!.config.headers.get('if-none-match')).toBe(etag);
  });
});

describe('stale-while-revalidate', () => {
  it.each([
    ['the upstream', true, 'max-age=10, stale-while-revalidate=5'],
    ['the option', { ttl: 10_000, staleWhileRevalidate: 5000 }, ''],
  ])('from %s serves at once, while one request renews the entry', async (_, cache, directives) => {
    const { read, sent } = await cachedApp({ cache }, ({ n }) => ({
      ...saying(directives),
      after: n === 2 ? 100 : 0,
    }));
    await read();
    await pass(14_999);
    expect(await atOnce(5, () => read())).toEqual(Array(5).fill('stale 1'));
    await pass(100);
    expect([await read(), sent.length]).toEqual(['hit 2', 2]);
    await pass(15_000);
    expect(await read()).toBe('miss 3');
  });

  it('keeps the entry when the renewal fails, and tells no caller', async () => {
    const cache = { ttl: 1000, staleWhileRevalidate: 5000 };
    const { read, events } = await cachedApp({ cache }, ({ n }) => ({ status: n > 1 ? 503 : 200 }));
    await read();
    for (let round = 0; round < 2; round++) {
      await pass(1000);
      expect(await read()).toBe('stale 1');
    }
    expect(events.filter(({ type }) => type === 'error')).toEqual([]);
  });

  it.each([
    ['must-revalidate', ''],
    ['public', 'max-age=60'],
  ])('does not apply to a response with %s and a request with %j', async (response, request) => {
    const { read } = await cachedApp({ cache: true }, () =>
      saying(`max-age=1, stale-while-revalidate=60, ${response}`),
    );
    await read();
    await pass(1000);
    expect(await read('/a', saying(request))).toBe('miss 2');
  });

  it('aborts the renewal at shutdown', async () => {
    const upstream = await startUpstream(({ n, reply }) => n === 1 && reply());
    const { api, app } = await startApp({ cache: { ttl: 0, staleWhileRevalidate: '1h' } });
    await api.get(upstream.url);
    await api.get(upstream.url);
    const renewal = await upstream.request(2);
    await app.close();
    expect(await renewal.aborted).toBe(true);
  });
});

describe('stale-if-error', () => {
  const cache = { ttl: 1000, staleIfError: 5000 };

  async function staleApp(answer: object, options: object = {}) {
    const app = await cachedApp({ cache, ...options }, ({ n, config }) =>
      n === 1 || config.method !== 'get' ? saying('max-age=1, stale-if-error=5') : answer,
    );
    await app.read();
    await pass(1000);
    return app;
  }

  it.each([
    ['the upstream', true],
    ['the option', cache],
  ])('from %s serves after the retries have failed, for its time', async (_, cache) => {
    const { read, sent } = await staleApp({ status: 503 }, { cache, retry: NO_BACKOFF });
    expect([await read(), sent.length]).toEqual(['stale 1', 4]);
    await pass(5000);
    expect((await failureOf(read())).status).toBe(503);
  });

  it.each([100, { total: 100 }])('serves after a timeout of %j', async (timeout) => {
    const { read } = await staleApp({ after: 1000 }, { timeout });
    const reads = atOnce(2, () => read());
    await pass(100);
    expect(await reads).toEqual(['stale 1', 'stale 1']);
  });

  it('serves while the circuit is open', async () => {
    const circuitBreaker = { consecutiveFailures: 1 };
    const { read, sent } = await staleApp({ status: 503 }, { circuitBreaker });
    expect([await read(), await read(), sent.length]).toEqual(['stale 1', 'stale 1', 2]);
  });

  it('hides neither a 4xx nor a cancel', async () => {
    const { read } = await staleApp({ status: 403, after: 100 });
    const controller = new AbortController();
    const errors = Promise.all([read(), read('/a', { signal: controller.signal })].map(failureOf));
    await pass(50);
    controller.abort();
    await pass(50);
    expect(await errors).toMatchObject([{ status: 403 }, { code: 'ERR_CANCELED' }]);
  });

  it('yields to what the request says', async () => {
    const { read } = await staleApp({ status: 503 });
    expect((await failureOf(read('/a', saying('no-cache')))).status).toBe(503);
    await pass(10_000);
    expect(await read('/a', saying('stale-if-error=60'))).toBe('stale 1');
  });

  it.each(['write', 'invalidate'])('serves nothing that a %s has evicted meanwhile', async (by) => {
    const { read, api, cache } = await staleApp({ status: 503, after: 100 });
    const errors = atOnce(2, () => failureOf(read()));
    await pass(50);
    await (by === 'write' ? api.delete('/a') : cache.invalidate('/a'));
    await pass(50);
    expect(await errors).toMatchObject([{ status: 503 }, { status: 503 }]);
  });
});
