import { setTimeout } from 'node:timers/promises';
import { inspect } from 'node:util';
import { expect, it } from '@jest/globals';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import {
  cacheKey,
  flushed,
  get,
  hourly,
  open,
  OUTAGES,
  put,
  until,
  type OpenStore,
} from './stores.js';

const [order, user, shelf] = [cacheKey('/orders/7'), cacheKey('/users/1'), cacheKey('/shelves/2')];

/** Settled before the event loop turns, so with no wait for a timer or a socket. */
async function expectAloneAtOnce(store: OpenStore): Promise<void> {
  const answers = Promise.all([
    store.takePermit(hourly(1)),
    store.readCache(order),
    store.evictResource('/other'),
    store.invalidateCache(() => false),
  ]);
  const turned = new Promise((resolve) => setImmediate(resolve, 'waited'));
  expect(await Promise.race([answers, turned])).toEqual(Array(4).fill(undefined));
}

async function joined(): Promise<[RedisServer, OpenStore]> {
  const server = await RedisServer.started();
  const store = open({ url: server.url });
  await flushed(store);
  await flushed(store);
  await flushed(store);
  return [server, store];
}

describeWithRedis('an outage of Redis', () => {
  it.each(OUTAGES)(
    'is reported once each time Redis is %s, and ends',
    async (_way, stop, resume) => {
      const [server, store] = await joined();
      for (const round of [1, 2]) {
        await stop(server);
        const limits = hourly(1, `round ${round}`);
        const waits = await Promise.all([store.takePermit(limits), store.takePermit(limits)]);
        expect(waits).toEqual([undefined, undefined]);
        await expectAloneAtOnce(store);
        await setTimeout(700);
        await expectAloneAtOnce(store);

        await resume(server);
        await until(() => store.news.length === round * 2);
        // What was asked during the outage has not used up the permit.
        expect(await store.takePermit(limits)).toBe(0);
      }
      expect(store.news).toEqual(['down', 'up', 'down', 'up']);
    },
  );

  it.each(OUTAGES)('may begin before start-up, with Redis %s', async (_way, stop, resume) => {
    const server = await RedisServer.started();
    await stop(server);
    const store = open({ url: server.url });
    expect(await store.takePermit(hourly(1))).toBeUndefined();
    await expectAloneAtOnce(store);
    await resume(server);
    await until(() => store.news.length === 2);
    expect(store.news).toEqual(['down', 'up']);
    expect(await store.takePermit(hourly(1))).toBe(0);
  });

  it('is noticed while no call is made', async () => {
    const [server, store] = await joined();
    server.freeze();
    await until(() => store.news.length > 0);
    expect(store.errors[0]!.message).toBe('Redis: no answer in 500ms');
  });

  it.each([
    ['full', ['maxmemory', '1'], ['maxmemory', '0'], /OOM/],
    ['refusing writes', ['min-replicas-to-write', '1'], ['min-replicas-to-write', '0'], /NOREPL/],
  ])('lasts for as long as Redis is %s', async (_way, broken, mended, reason) => {
    const [server, store] = await joined();
    await server.client().call('config', 'set', ...broken);
    expect(await store.readCache(order)).toBeUndefined();
    await setTimeout(1200);
    expect(store.news).toEqual(['down']);
    expect(store.errors[0]!.message).toMatch(reason);
    await server.client().call('config', 'set', ...mended);
    await until(() => store.news.includes('up'));
  });

  it('is not what a stall of the app itself is taken for', async () => {
    const stall = () => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 900);
    const store = open({ url: (await RedisServer.started()).url });
    for (const moment of ['connecting', 'connected']) {
      const wait = store.takePermit(hourly(1, moment));
      await new Promise((stalled) => process.nextTick(() => stalled(stall())));
      expect(await wait).toBe(0);
    }
    expect(store.news).toEqual([]);
  });

  /** Redis comes back with the three entries that it had. */
  async function afterOutage(meanwhile: (store: OpenStore) => Promise<unknown>) {
    const [server, store] = await joined();
    for (const key of [order, user, shelf]) await put(store, key, 'old');
    await server.client().save();
    await server.kill();
    await until(() => store.news.length > 0);
    await meanwhile(store);
    await server.start();
    await until(() => store.news.includes('up'));
    const other = open({ url: server.url });
    return Promise.all([order, user, shelf].map((key) => get(other, key)));
  }

  it('ends only when the evictions and invalidations made during it have been replayed', async () => {
    const found = await afterOutage(async (store) => {
      await store.evictResource('/orders/7');
      await store.invalidateCache(({ url }) => url.startsWith('/users'));
    });
    expect(found).toEqual([undefined, undefined, 'old']);
  });

  it.each<[string, number, (store: OpenStore, n: number) => Promise<void>]>([
    ['evictions', 10_001, (store, n) => store.evictResource(`/other/${n}`)],
    ['invalidations', 101, (store) => store.invalidateCache(() => false)],
  ])('voids the whole cache after more %s than are remembered', async (_what, count, change) => {
    const found = await afterOutage(async (store) => {
      for (let n = 0; n < count; n++) await change(store, n);
    });
    expect(found).toEqual([undefined, undefined, undefined]);
  });

  it('names a refused password without showing it', async () => {
    const { port } = await RedisServer.started('--requirepass', 'right/one');
    const refused = open({ url: `redis://:hunter2-wrong@127.0.0.1:${port}` });
    expect(await refused.takePermit(hourly(1))).toBeUndefined();
    const printed = inspect(refused, { depth: null, showHidden: true });
    expect(printed).toContain('WRONGPASS');
    expect(printed).not.toContain('hunter2');

    const accepted = open({ url: `redis://:right%2Fone@127.0.0.1:${port}/2` });
    expect(await accepted.takePermit(hourly(1))).toBe(0);
  });
});
