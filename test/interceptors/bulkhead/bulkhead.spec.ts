import { AsyncLocalStorage } from 'node:async_hooks';
import { text } from 'node:stream/consumers';
import { describe, expect, it, jest } from '@jest/globals';
import { BulkheadFullError } from 'nestjs-http-kit';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { failureOf, startApp } from '../../support/app.js';
import { changingRequests } from '../../support/intercepting.js';
import { atOnce, pass, simulateApp } from '../../support/simulated-app.js';
import { startUpstream } from '../../support/upstream.js';

const slow = () => ({ after: 100 });

describe('the cap', () => {
  it("lets the rest wait in call order, each in its caller's context", async () => {
    const caller = new AsyncLocalStorage<number>();
    const seen: unknown[] = [];
    const interceptors = [changingRequests('attempt', () => seen.push(caller.getStore()))];
    const { api, times } = await simulateApp({ bulkhead: 2, timeout: 150, interceptors }, slow);
    const calls = atOnce(5, (n) => caller.run(n, () => api.get('/')));
    await pass(300);
    await calls;
    expect(times()).toEqual([0, 0, 100, 100, 200]);
    expect(seen).toEqual([0, 1, 2, 3, 4]);
  });

  it('belongs to an origin, or to a key, and a call can turn it off', async () => {
    const key = ({ params }: { params?: { user: string } }) => params?.user as string;
    const { api, times } = await simulateApp({ bulkhead: { maxConcurrent: 1, key } }, slow);
    const calls = Promise.all([
      api.get('/'),
      api.get('http://other.test/'),
      api.get('/', { params: { user: 'ann' } }),
      api.get('http://other.test/', { params: { user: 'ann' } }),
      api.get('/', { httpKit: { bulkhead: false } }),
    ]);
    await pass(200);
    await calls;
    expect(times()).toEqual([0, 0, 0, 0, 100]);
  });

  it("of a route applies on top of the client's, and holds up no other route", async () => {
    const options = { bulkhead: 2, routes: { '/report': { bulkhead: 1 } } };
    const { api, sent } = await simulateApp(options, slow);
    const calls = Promise.all(['/report', '/report', '/a', '/b'].map((url) => api.get(url)));
    await pass(200);
    await calls;
    const order = sent.map(({ url, at }) => `${url} ${at}`);
    expect(order).toEqual(['/report 0', '/a 0', '/b 100', '/report 100']);
  });

  it.each([0, 1.5, 'many', true, { maxQueue: 1 }])('cannot be %j', async (bulkhead) => {
    await expect(startApp({ bulkhead: bulkhead as never })).rejects.toThrow('bulkhead');
  });
});

describe('the queue', () => {
  it.each([
    ['bulkhead.maxQueue', { maxQueue: 0 }, 0],
    ['bulkhead.queueTimeout', { queueTimeout: 50 }, 50],
  ])('refuses by %s, with no retry and no count by the breaker', async (option, limit, ms) => {
    const { api, events, sent } = await simulateApp(
      { bulkhead: { maxConcurrent: 1, ...limit }, circuitBreaker: { consecutiveFailures: 1 } },
      slow,
    );
    const first = api.get('/');
    const failure = failureOf(api.get('/'));
    await pass(ms);
    const error = await failure;
    expect(error).toBeInstanceOf(BulkheadFullError);
    expect(error).toMatchObject({
      code: 'ERR_BULKHEAD_FULL',
      message: expect.stringContaining(option),
    });
    await pass(1000);
    await first;
    const types = events
      .map(({ type }) => type)
      .filter((type) => /retry|circuit|bulkhead/.test(type));
    expect([types, sent.length]).toEqual([['bulkhead-rejected'], 1]);
  });

  it('takes 10,000 calls, and loses none', async () => {
    const { api, sent } = await simulateApp({ bulkhead: 1 }, ({ n }) => (n === 1 ? slow() : {}));
    const calls = atOnce(10_001, () => api.get('/'));
    expect((await failureOf(api.get('/'))).message).toContain('10000 (bulkhead.maxQueue)');
    await pass(100);
    await calls;
    expect(sent).toHaveLength(10_001);
  }, 120_000);

  it('is left at once on a cancel, at the total limit and at shutdown', async () => {
    const { api, app, sent } = await simulateApp({ bulkhead: 1 }, slow);
    const controller = new AbortController();
    const first = api.get('/');
    const aborted = failureOf(api.get('/', { signal: controller.signal }));
    const limited = failureOf(api.get('/', { httpKit: { timeout: { total: 10 } } }));
    const last = failureOf(api.get('/'));
    await pass(10);
    controller.abort();
    expect([(await aborted).code, (await limited).code]).toEqual(['ERR_CANCELED', 'ETIMEDOUT']);
    await app.close();
    expect((await last).code).toBe('ERR_CANCELED');
    await pass(90);
    expect([(await first).status, sent.length, jest.getTimerCount()]).toEqual([200, 1, 0]);
  });
});

describe('a slot', () => {
  it('is not held in backoff', async () => {
    const retry = { backoff: { delay: 1000, jitter: 'none' } } as const;
    const { api, sent } = await simulateApp({ bulkhead: 1, retry }, ({ n }) => ({
      status: n === 1 ? 503 : 200,
    }));
    const calls = Promise.all([api.get('/a'), api.get('/b')]);
    await pass(1000);
    await calls;
    expect(sent.map(({ url, at }) => `${url} ${at}`)).toEqual(['/a 0', '/b 0', '/a 1000']);
  });

  it('comes free after a timeout, an error of the app, a refusal and a cancel', async () => {
    const { api } = await simulateApp(
      {
        bulkhead: { maxConcurrent: 1, maxQueue: 0 },
        retry: false,
        timeout: 50,
        routes: { '/limited': { rateLimit: { limit: 1, interval: '1h', maxWait: 0 } } },
        interceptors: [changingRequests('attempt', ({ url }) => url === '/bug' && JSON.parse('{'))],
      },
      ({ url }) => (url === '/slow' ? slow() : {}),
    );
    const timedOut = failureOf(api.get('/slow'));
    await pass(50);
    expect((await timedOut).code).toBe('ETIMEDOUT');
    expect((await failureOf(api.get('/bug'))).name).toBe('SyntaxError');
    await api.get('/limited');
    expect((await failureOf(api.get('/limited'))).code).toBe('ERR_RATE_LIMITED');
    const controller = new AbortController();
    const aborted = failureOf(api.get('/slow', { signal: controller.signal }));
    await pass();
    controller.abort();
    expect((await aborted).code).toBe('ERR_CANCELED');
    expect((await api.get('/')).status).toBe(200);
  });
});

describe.each([
  ['axios', () => 'http' as const],
  ['undici', undiciAdapter],
])('a response stream over %s', (_, adapter) => {
  async function open(status: number) {
    const upstream = await startUpstream(({ n, res, reply }) =>
      n === 1 ? res.writeHead(status).write('a') : reply(),
    );
    const { api } = await startApp({
      axios: { baseURL: upstream.url, adapter: adapter() },
      bulkhead: { maxConcurrent: 1, maxQueue: 1 },
    });
    const controller = new AbortController();
    const { data } = await api
      .get('/', { responseType: 'stream', signal: controller.signal })
      .catch((error) => error.response);
    data.on('error', () => {});
    return { api, data, controller, res: upstream.requests[0]!.res };
  }

  it.each<[string, (stream: Awaited<ReturnType<typeof open>>) => unknown]>([
    ['is read to its end', ({ res, data }) => res.end() && text(data)],
    ['is destroyed', ({ data }) => data.destroy()],
    ['is aborted', ({ controller }) => controller.abort()],
    ['is cut off', ({ res }) => res.destroy()],
  ])('holds its slot until it %s', async (_, close) => {
    const stream = await open(200);
    const queued = stream.api.get('/');
    expect((await failureOf(stream.api.get('/'))).code).toBe('ERR_BULKHEAD_FULL');
    await close(stream);
    expect((await queued).status).toBe(200);
  });

  it('holds none if it is that of an error', async () => {
    const { api } = await open(404);
    expect((await api.get('/')).status).toBe(200);
  });
});
