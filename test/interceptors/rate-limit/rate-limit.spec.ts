import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it, jest } from '@jest/globals';
import { RateLimitedError } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { changingRequests } from '../../support/intercepting.js';
import { atOnce, pass, simulateApp } from '../../support/simulated-app.js';
import { startUpstreamAnswering } from '../../support/upstream.js';

const ONE_A_SECOND = { limit: 1, interval: '1s' } as const;

describe('the limit', () => {
  it('holds in every span: one call, a pause of 0.9 s, then twenty', async () => {
    const { api, times, sent } = await simulateApp({ rateLimit: { limit: 5, interval: '1s' } });
    await api.get('/');
    await pass(900);
    const calls = atOnce(20, (n) => api.get(`/${n}`));
    await pass(4000);
    await calls;
    const rounds = [0, 1000, 2000, 3000].flatMap((at) => [...Array(4).fill(at + 900), at + 1000]);
    expect(times()).toEqual([0, ...rounds]);
    expect(sent.slice(1).map(({ url }) => url)).toEqual(rounds.map((_, n) => `/${n}`));
  });

  it('counts from when a request can leave, after the work that began with it', async () => {
    const { api, times } = await simulateApp({ rateLimit: ONE_A_SECOND }, ({ n }) => {
      if (n === 1) jest.advanceTimersByTime(300);
      return { after: 10 };
    });
    const calls = atOnce(2, () => api.get('/'));
    await pass(2000);
    await calls;
    expect(times()).toEqual([0, 1300]);
  });

  it('belongs to an origin, or to a key, and a call can turn it off', async () => {
    const key = ({ params }: { params?: { user: string } }) => params?.user as string;
    const { api, times } = await simulateApp({ rateLimit: { ...ONE_A_SECOND, key } });
    await api.get('/');
    await api.get('http://other.test/');
    await api.get('/', { params: { user: 'ann' } });
    await api.get('/', { httpKit: { rateLimit: false } });
    const again = api.get('http://other.test/', { params: { user: 'ann' } });
    await pass(1000);
    await again;
    expect(times()).toEqual([0, 0, 0, 0, 1000]);
  });

  it("of a route applies on top of the client's, and holds up no other route", async () => {
    const { api, sent } = await simulateApp({
      rateLimit: { limit: 2, interval: '1s' },
      routes: { '/search': { rateLimit: { limit: 1, interval: '5s' } } },
    });
    const calls = Promise.all(['/search', '/search', '/a', '/b'].map((url) => api.get(url)));
    await pass(5000);
    await calls;
    const order = sent.map(({ url, at }) => `${url} ${at}`);
    expect(order).toEqual(['/search 0', '/a 0', '/b 1000', '/search 5000']);
  });

  it.each([
    [{ limit: 5 }, 'rateLimit.interval'],
    [{ limit: 0, interval: '1s' }, 'rateLimit.limit'],
    [{ limit: 1, interval: 0 }, 'rateLimit.interval'],
    [true, 'rateLimit.limit'],
  ])('cannot be %j', async (rateLimit, named) => {
    await expect(startApp({ rateLimit: rateLimit as never })).rejects.toThrow(named);
  });

  it('cannot be resized by a call', async () => {
    const { api } = await simulateApp({ rateLimit: ONE_A_SECOND });
    const call = api.get('/', { httpKit: { rateLimit: { limit: 9 } as never } });
    await expect(call).rejects.toThrow('a call cannot resize it');
  });
});

describe('a call is refused at once', () => {
  it.each([
    ['rateLimit.maxWait', { rateLimit: { ...ONE_A_SECOND, maxWait: 1000 } }],
    ['rateLimit.maxQueue', { rateLimit: { ...ONE_A_SECOND, maxQueue: 1 } }],
    ['timeout.total', { rateLimit: ONE_A_SECOND, timeout: { total: 1500 } }],
  ])('by %s, which the error names', async (option, options) => {
    const { api, events, times } = await simulateApp(options);
    const admitted = atOnce(2, () => api.get('/'));
    const error = await failureOf(api.get('/'));
    expect(error).toBeInstanceOf(RateLimitedError);
    expect(error).toMatchObject({ code: 'ERR_RATE_LIMITED', retryAfterMs: 2000 });
    expect(error.message).toContain(option);
    expect(events.filter(({ type }) => type === 'rate-limited')).toHaveLength(1);
    await pass(5000);
    await admitted;
    expect(times()).toEqual([0, 1000]);
  });

  it('when 10,000 are waiting, and shutdown then ends every one of those', async () => {
    const { api, app } = await simulateApp({ rateLimit: ONE_A_SECOND });
    await api.get('/');
    const queued = atOnce(10_000, () => failureOf(api.get('/')));
    expect((await failureOf(api.get('/'))).message).toContain('10000 (rateLimit.maxQueue)');
    await app.close();
    expect(new Set((await queued).map(({ code }) => code))).toEqual(new Set(['ERR_CANCELED']));
    expect(jest.getTimerCount()).toBe(0);
  }, 120_000);

  it('without being retried or counted by the breaker', async () => {
    const { api, events } = await simulateApp({
      rateLimit: { ...ONE_A_SECOND, maxQueue: 0 },
      circuitBreaker: { consecutiveFailures: 1 },
    });
    await api.get('/');
    await atOnce(3, () => failureOf(api.get('/')));
    await pass(1000);
    expect((await api.get('/')).status).toBe(200);
    expect(events.filter(({ type }) => /retry|circuit/.test(type))).toEqual([]);
  });
});

describe('a permit', () => {
  it('is taken by a retry', async () => {
    const upstream = await startUpstreamAnswering(503, 200);
    const rateLimit = { limit: 2, interval: '1h', maxWait: 0 } as const;
    const { api } = await startApp({ rateLimit, retry: NO_BACKOFF });
    await api.get(upstream.url);
    expect((await failureOf(api.get(upstream.url))).code).toBe('ERR_RATE_LIMITED');
  });

  it("that a retry cannot get ends the call with the upstream's error", async () => {
    const options = { rateLimit: { ...ONE_A_SECOND, maxWait: 0 }, retry: NO_BACKOFF };
    const { api } = await simulateApp(options, () => ({ status: 503 }));
    expect((await failureOf(api.get('/'))).status).toBe(503);
  });

  it('is not taken by a call that is cancelled in the queue', async () => {
    const { api, http, times } = await simulateApp({ rateLimit: ONE_A_SECOND });
    await api.get('/');
    const controller = new AbortController();
    const aborted = failureOf(api.get('/', { signal: controller.signal }));
    const subscription = http.get('/').subscribe();
    const last = api.get('/');
    await pass(500);
    controller.abort();
    subscription.unsubscribe();
    expect((await aborted).code).toBe('ERR_CANCELED');
    await pass(5000);
    await last;
    expect(times()).toEqual([0, 1000]);
  });

  it('is not taken by a cache hit or a shared read', async () => {
    const rateLimit = { limit: 1, interval: '1h', maxWait: 0 } as const;
    const { api, sent } = await simulateApp({ rateLimit, cache: '1m', dedupe: true });
    await atOnce(5, () => api.get('/'));
    await api.get('/');
    expect(sent).toHaveLength(1);
  });

  it("is waited for past the attempt limit, and in the caller's own context", async () => {
    const caller = new AsyncLocalStorage<number>();
    const seen: unknown[] = [];
    const interceptors = [changingRequests('attempt', () => seen.push(caller.getStore()))];
    const { api, times } = await simulateApp({
      rateLimit: ONE_A_SECOND,
      timeout: 50,
      interceptors,
    });
    const calls = atOnce(3, (n) => caller.run(n, () => api.get('/')));
    await pass(2000);
    await calls;
    expect(seen).toEqual([0, 1, 2]);
    expect(times()).toEqual([0, 1000, 2000]);
  });
});

describe('a 429 with Retry-After', () => {
  const first429 =
    (retryAfter: string) =>
    ({ n }: { n: number }) =>
      n === 1 ? { status: 429, headers: { 'retry-after': retryAfter }, after: 100 } : {};

  it.each([
    ['3', 3100],
    ['Tue, 01 Jan 2030 00:00:05 GMT', 5000],
    ['86400', 3_600_100],
    ['soon', 1000],
  ])('of %s holds the whole key until %d ms', async (retryAfter, until) => {
    const options = { rateLimit: ONE_A_SECOND, retry: false };
    const { api, times } = await simulateApp(options, first429(retryAfter));
    const calls = Promise.allSettled([api.get('/a'), api.get('/b')]);
    await pass(200);
    await api.get('http://other.test/');
    await pass(until);
    await calls;
    expect(times()).toEqual([0, 200, until]);
  });

  it('refuses those in the queue that can no longer go in time', async () => {
    const options = { rateLimit: { ...ONE_A_SECOND, maxWait: 2000 }, retry: false };
    const { api } = await simulateApp(options, first429('60'));
    const failures = atOnce(2, () => failureOf(api.get('/')));
    await pass(100);
    expect(await failures).toMatchObject([{ status: 429 }, { retryAfterMs: 60_000 }]);
  });
});

it('forgets the oldest of more than 10,000 keys, but not one with a queue', async () => {
  const key = ({ url }: { url?: string }) => url!;
  const { api, sent } = await simulateApp({ rateLimit: { ...ONE_A_SECOND, maxQueue: 1, key } });
  await api.get('/busy');
  const queued = api.get('/busy');
  await api.get('/0');
  await atOnce(9_999, (n) => api.get(`/${n + 1}`));
  await api.get('/0');
  expect((await failureOf(api.get('/busy'))).code).toBe('ERR_RATE_LIMITED');
  await pass(1000);
  await queued;
  expect(sent.slice(-2)).toMatchObject([
    { url: '/0', at: 0 },
    { url: '/busy', at: 1000 },
  ]);
}, 120_000);
