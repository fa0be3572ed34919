import { setImmediate, setTimeout } from 'node:timers/promises';
import { expect, it } from '@jest/globals';
import { takeOverClock } from '../../support/manual-clock.js';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import { expectAtMostPerSpan, watchPermits } from './permit-log.js';
import { flushed, HOUR, hourly, open, until } from './stores.js';

describeWithRedis('shared rate limits', () => {
  it('gives replicas that ask at once no more than the limit between them', async () => {
    const { url } = await RedisServer.started();
    const stores = [open({ url }), open({ url }), open({ url })];
    const asks = stores.flatMap((store) =>
      Array.from({ length: 20 }, () => store.takePermit(hourly(7))),
    );
    const waits = await Promise.all(asks);
    expect(waits.filter((wait) => wait === 0)).toHaveLength(7);
    expect(waits.filter((wait) => wait! > HOUR / 2 && wait! <= HOUR)).toHaveLength(53);
  });

  it('lets no span of the interval see more permits than the limit', async () => {
    const server = await RedisServer.started();
    const times = await watchPermits(server);
    const limits = [{ id: 'shop', limit: 4, intervalMs: 100 }];
    const replicas = [0, 35, 90].map(async (startAfter) => {
      const store = open({ url: server.url });
      await setTimeout(startAfter);
      for (let taken = 0; taken < 10;) {
        const wait = await store.takePermit(limits);
        if (wait === 0) taken += 1;
        else await setTimeout(wait);
      }
    });
    await Promise.all(replicas);
    await until(() => times.length === 30);
    expectAtMostPerSpan(times, 4, 100);
  });

  it('counts a permit that is used late from its use, and leaves a prompt one alone', async () => {
    const server = await RedisServer.started();
    const [redis, clock] = [server.client(), takeOverClock()];
    const store = open({ url: server.url });
    const timesOf = async (id: string) => {
      const [key] = await redis.keys(`*:permits:${id}`);
      const permits = await redis.zrange(key!, 0, '-1', 'WITHSCORES');
      return permits.filter((_, index) => index % 2 === 1).map(Number);
    };
    const given = await watchPermits(server);

    await store.takePermit(hourly(1, 'prompt'));
    await setImmediate();
    await setImmediate();
    await store.takePermit([...hourly(1, 'client'), ...hourly(1, 'route')]);
    clock.advance(300);

    await until(async () => (await timesOf('route'))[0]! > given[1]!);
    expect(await timesOf('client')).toEqual([expect.any(Number)]);
    expect((await timesOf('client'))[0]).toBeGreaterThan(given[1]!);
    expect(await timesOf('prompt')).toEqual([given[0]]);
  });

  it('takes a permit from every limit or from none', async () => {
    const store = open({ url: (await RedisServer.started()).url });
    const both = [...hourly(2, 'client'), ...hourly(1, 'route')];
    expect(await store.takePermit(both)).toBe(0);
    expect(await store.takePermit(both)).toBeGreaterThan(0);
    expect(await store.takePermit(hourly(2, 'client'))).toBe(0);
    expect(await store.takePermit(hourly(2, 'client'))).toBeGreaterThan(0);
  });

  it('pauses one limit for every replica, and a shorter pause does not end it', async () => {
    const { url } = await RedisServer.started();
    const [one, other] = [open({ url }), open({ url })];
    one.pauseLimit('shop', HOUR + 0.5);
    one.pauseLimit('shop', 1);
    await flushed(one);
    expect(await other.takePermit(hourly(5))).toBeGreaterThan(HOUR / 2);
    expect(await other.takePermit(hourly(5, 'bank'))).toBe(0);
  });

  it('keeps prefixes apart', async () => {
    const { url } = await RedisServer.started();
    expect(await open({ url, prefix: 'a' }).takePermit(hourly(1))).toBe(0);
    expect(await open({ url, prefix: 'b' }).takePermit(hourly(1))).toBe(0);
  });
});
