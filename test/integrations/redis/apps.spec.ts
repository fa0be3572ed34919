import { expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import { callOf, CircuitBreakerInterceptor, ResponseCacheInterceptor } from 'nestjs-http-kit';
import type { HttpKitOptions } from 'nestjs-http-kit';
import { redisStore } from 'nestjs-http-kit/redis';
import { failureOf, startApp } from '../../support/app.js';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import { startUpstream, type Received } from '../../support/upstream.js';
import { flushed, OUTAGES, until } from './stores.js';

const echo = ({ n, url, headers, reply }: Received) => reply(200, { n, url, headers });

/** Two apps on one Redis and one upstream, and the way to start more. */
async function twoApps(options: HttpKitOptions, answer: (request: Received) => unknown = echo) {
  const server = await RedisServer.started();
  const upstream = await startUpstream(answer);
  const start = async () => {
    const store = redisStore({ url: server.url });
    const started = await startApp({ axios: { baseURL: upstream.url }, store, ...options });
    return {
      ...started,
      store,
      cache: started.app.get(ResponseCacheInterceptor),
      breaker: started.app.get(CircuitBreakerInterceptor),
      storeEvents: () => started.events.map(({ type }) => type).filter((it) => /^store/.test(it)),
      /** Such as `'hit 1'`: how the cache answered, and with which of the upstream's responses. */
      async read(url: string, config?: AxiosRequestConfig): Promise<string> {
        const response = await started.api.get(url, config);
        await flushed(store);
        return `${callOf(response)!.cache} ${response.data.n}`;
      },
    };
  };
  return { server, upstream, start, one: await start(), other: await start() };
}

type App = Awaited<ReturnType<typeof twoApps>>['one'];

describeWithRedis('apps that share a store', () => {
  it('serve what another has fetched, and only to the same user', async () => {
    const { one, other } = await twoApps({ cache: '1h' });
    const users: AxiosRequestConfig[] = [
      { headers: { authorization: 'Bearer ann' } },
      { headers: { authorization: 'Bearer bob' } },
      { headers: { cookie: 'sid=ann' } },
      { auth: { username: 'ann', password: 'one' } },
      { auth: { username: 'ann', password: 'two' } },
      {},
    ];
    for (const [at, user] of users.entries()) {
      expect(await one.read('/me', user)).toBe(`miss ${at + 1}`);
      expect(await other.read('/me', user)).toBe(`hit ${at + 1}`);
    }
  });

  it('revalidate what another has stored, and hand on its bytes', async () => {
    const bytes = Buffer.from([0, 10, 255]);
    const { one, other } = await twoApps({ cache: true }, ({ headers, reply }) =>
      headers['if-none-match'] ? reply(304, '') : reply(200, bytes, { etag: '"1"' }),
    );
    await one.read('/logo', { responseType: 'arraybuffer' });
    const response = await other.api.get('/logo', { responseType: 'arraybuffer' });
    expect([response.status, callOf(response)!.cache]).toEqual([200, 'revalidated']);
    expect(Buffer.from(response.data).equals(bytes)).toBe(true);
  });

  it('evict for each other on a write, also one that has never read', async () => {
    const { one, other } = await twoApps({ routes: { 'GET /orders/:id': { cache: '1h' } } });
    await one.read('/orders/7?full=1');
    await one.read('/orders/8');
    await other.api.put('/orders/7', {});
    expect(await one.read('/orders/7?full=1')).toBe('miss 4');
    expect(await one.read('/orders/8')).toBe('hit 2');
  });

  it.each([
    ['write', (app: App) => app.api.put('/orders/7', {})],
    ['invalidation', (app: App) => app.cache.invalidate('/orders/7')],
  ])("neither store nor share a read that another's %s overtook", async (_what, change) => {
    const { one, other, upstream } = await twoApps({ cache: '1h' }, (it) => it.n > 1 && echo(it));
    const overtaken = one.read('/orders/7');
    const held = await upstream.request(1);
    await change(other);
    const later = one.read('/orders/7');
    await one.read('/elsewhere');
    echo(held);
    expect(await overtaken).toBe('miss 1');
    expect(await later).not.toBe('miss 1');
    expect(await other.read('/orders/7')).toBe((await later).replace('miss', 'hit'));
  });

  it('fetch a miss once for all who wait in one app', async () => {
    const { one, upstream } = await twoApps({ cache: '1h' }, (it) => it.n > 1 && echo(it));
    const reads = Array.from({ length: 50 }, () => one.read('/orders/7'));
    const held = await upstream.request(1);
    await one.read('/elsewhere');
    echo(held);
    expect(await Promise.all(reads)).toEqual(Array(50).fill(expect.stringMatching(/ 1$/)));
    expect(upstream.requests).toHaveLength(2);
  });

  it.each([
    ['GET /orders/:id', 'hit'],
    ['/orders/7?full=1', 'hit'],
    [/^\/orders/, 'hit'],
    [undefined, 'miss'],
  ])('invalidate %s for each other', async (pattern, forTheRest) => {
    const { one, other } = await twoApps({ cache: '1h' });
    await one.read('/orders/7?full=1');
    await one.read('/users/1');
    await other.cache.invalidate(pattern);
    expect(await one.read('/orders/7?full=1')).toBe('miss 3');
    expect(await one.read('/users/1')).toContain(forTheRest);
  });

  it('all pause when one is told to by a 429', async () => {
    const rateLimit = { limit: 10, interval: '1s', maxWait: '1m' };
    const { one, other, upstream } = await twoApps({ rateLimit, retry: false }, ({ reply }) =>
      reply(429, {}, { 'retry-after': '600' }),
    );
    await failureOf(one.api.get('/orders'));
    await flushed(one.store);
    expect((await failureOf(other.api.get('/orders'))).code).toBe('ERR_RATE_LIMITED');
    expect(upstream.requests).toHaveLength(1);
  });

  it('tell one that starts of an open circuit, and all of its reset', async () => {
    const { one, upstream, start } = await twoApps({ circuitBreaker: { openDuration: '1h' } });
    one.breaker.trip(upstream.url);
    const late = await start();
    await until(() => late.breaker.circuits().length > 0);
    expect((await failureOf(late.api.get('/orders'))).code).toBe('ERR_CIRCUIT_OPEN');

    late.breaker.reset();
    await until(() => one.breaker.circuits().every(({ state }) => state === 'closed'));
    expect((await one.api.get('/orders')).status).toBe(200);
  });

  it('reset a circuit by its custom key, though only another has used it', async () => {
    const circuitBreaker = { openDuration: '1h', key: () => 'tenant' };
    const { one, other } = await twoApps({ circuitBreaker });
    one.breaker.trip('tenant');
    await until(() => other.breaker.circuits().length > 0);
    other.breaker.reset('tenant');
    expect(other.breaker.circuits()).toEqual([]);
    await until(() => one.breaker.circuits()[0]!.state === 'closed');
  });

  it("do not store a tripped key that only a route's option could give", async () => {
    const routes = { '/orders': { circuitBreaker: { key: () => 'SECRET-tenant' } } };
    const { server, one } = await twoApps({ routes });
    one.breaker.trip('SECRET-tenant');
    await flushed(one.store);
    const stored = JSON.stringify(await server.contents());
    expect(stored).toContain('openForMs');
    expect(stored).not.toContain('SECRET');
  });

  it('make calls through a closed circuit without asking Redis', async () => {
    const { server, one } = await twoApps({});
    const redis = server.client();
    // Joining ends with the first poll, and nothing but polls may follow it.
    await until(
      async () => ((await redis.client('LIST')) as string).match(/cmd=xrange/g)?.length === 2,
    );
    await redis.config('RESETSTAT');
    for (let n = 0; n < 20; n++) await one.api.get('/orders');
    const commands = (await redis.info('commandstats')).match(/(?<=cmdstat_)\w+/g);
    expect(commands!.filter((name) => name !== 'xrange')).toEqual(['config']);
  });

  it.each(OUTAGES)('cache alone while Redis is %s, and catch up', async (_way, stop, resume) => {
    const { server, one, other } = await twoApps({ cache: '1h' });
    await one.read('/orders/7');
    await server.client().save();
    await stop(server);
    expect([await one.read('/users/1'), await one.read('/users/1')]).toEqual(['miss 2', 'hit 2']);
    await one.api.put('/orders/7', {});
    await until(() => other.storeEvents().length > 0);

    await resume(server);
    await until(() => [one, other].every((app) => app.storeEvents().length > 1));
    expect(await other.read('/orders/7')).toBe('miss 4');
    expect(await one.read('/orders/7')).toBe('hit 4');
    expect(one.storeEvents()).toEqual(['store-down', 'store-up']);
    // Nest has one logger for the process: that of the last app.
    const warning = {
      level: 'warn',
      message: expect.stringMatching(/^The store is down.*Redis: /),
    };
    expect(other.logged.filter(({ level }) => level === 'warn')).toEqual([warning, warning]);
  });

  it('start and serve with Redis absent', async () => {
    const [server, upstream] = [await RedisServer.absent(), await startUpstream(echo)];
    const store = redisStore({ url: server.url });
    const rateLimit = { limit: 5, interval: '1s' };
    const { api, logged } = await startApp({ store, rateLimit, cache: '1h' });
    expect((await api.get(upstream.url)).status).toBe(200);
    expect(logged.filter(({ message }) => /ECONNREFUSED/.test(message))).toHaveLength(1);
  });

  it('leave no credential in any key or value, wherever the request had it', async () => {
    const key = ({ headers }: AxiosRequestConfig) => `${headers!['x-tenant']}`;
    const { server, upstream, one } = await twoApps({
      cache: { ttl: '1h', key },
      rateLimit: { limit: 100, interval: '1h', key },
      circuitBreaker: { openDuration: '1h', key },
      auth: { token: () => 'SECRET-token' },
      routes: { '/reset/:token': { retry: false } },
    });
    const headers = { 'x-tenant': 'SECRET-tenant', cookie: 'sid=SECRET-cookie' };
    await one.read('/a?access_token=SECRET-query&odd=SECRET-odd', { headers });
    await one.read('/b', { auth: { username: 'ann', password: 'SECRET-basic' } });
    await one.read(`${upstream.url.replace('//', '//ann:SECRET-userinfo@')}/c`);
    await one.read('/d', { baseURL: upstream.url.replace('//', '//ann:SECRET-base@') });
    await one.read('/reset/SECRET-path');
    await one.read('/echo/SECRET-token');
    one.breaker.trip('SECRET-tenant');
    await one.read('/e');

    const contents = await server.contents();
    expect(contents.filter((it) => it.key.includes(':entry:'))).toHaveLength(7);
    expect(contents.map((it) => it.key)).toContain('http-kit:v1:circuits');
    expect(contents.filter((it) => /SECRET/.test(it.key + it.value) || it.ttlMs <= 0)).toEqual([]);
  });
});
