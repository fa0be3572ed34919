import { expect, it } from '@jest/globals';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import { cacheKey, entryOf, flushed, get, HOUR, open, put, until } from './stores.js';

const order = cacheKey('/orders/7');
const user = cacheKey('/users/1');

async function twoReplicas() {
  const server = await RedisServer.started();
  return { server, one: open({ url: server.url }), other: open({ url: server.url }) };
}

describeWithRedis('the shared cache', () => {
  it.each([
    ['text', 'žluťoučký\n🐎'],
    ['empty text', ''],
    ['bytes', Buffer.from([0, 10, 255, 128])],
    ['no body', undefined],
  ])('hands an entry with %s to another replica', async (_name, content) => {
    const { one, other } = await twoReplicas();
    (await one.readCache(order))!.save(entryOf(content), HOUR);
    await flushed(one);
    expect((await other.readCache(order))!.entry).toEqual(entryOf(content));
    expect(await get(other, cacheKey('/orders/7', 'bob'))).toBeUndefined();
  });

  it('forgets an entry that has expired or was removed', async () => {
    const { one, other } = await twoReplicas();
    await put(one, order, 'old');
    (await one.readCache(order))!.save(entryOf('brief'), 20.5);
    await until(async () => (await get(other, order)) === undefined);
    await put(one, user, 'old');
    (await other.readCache(user))!.remove();
    expect(await get(other, user)).toBeUndefined();
  });

  it('evicts a resource for every user and query, and no other resource', async () => {
    const { one, other } = await twoReplicas();
    const keys = [order, cacheKey('/orders/7', 'bob'), cacheKey('/orders/7?full'), user];
    for (const key of keys) await put(one, key, 'old');
    await other.evictResource('/orders/7');
    await put(one, order, 'new');
    const found = await Promise.all(keys.map((key) => get(one, key)));
    expect(found).toEqual(['new', undefined, undefined, 'old']);
  });

  it('does not save what was read before another replica evicted its resource', async () => {
    const { one, other } = await twoReplicas();
    const slots = [await one.readCache(order), await one.readCache(user)];
    await other.evictResource('/orders/7');
    await put(other, order, 'new');
    for (const slot of slots) slot!.save(entryOf('old'), HOUR);
    expect([await get(one, order), await get(one, user)]).toEqual(['new', 'old']);
  });

  it('does not save what was read before another replica invalidated', async () => {
    const { one, other } = await twoReplicas();
    const slot = await one.readCache(order);
    await other.invalidateCache(() => false);
    await other.readCache(order);
    slot!.save(entryOf('old'), HOUR);
    expect(await get(one, order)).toBeUndefined();
  });

  it('invalidates the entries that match, however many pages they fill', async () => {
    const { one, other } = await twoReplicas();
    const keys = Array.from({ length: 1200 }, (_, n) => cacheKey(`/search?n=${n}`));
    for (const key of keys) (await one.readCache(key))!.save(entryOf('old'), HOUR);
    await flushed(one);
    await other.invalidateCache(({ url }) => !url.endsWith('=5'));
    const left = [];
    for (const key of keys) if (await get(one, key)) left.push(key.address.url);
    expect(left).toEqual(['/search?n=5']);
  });

  it('makes a read wait for an invalidation that nobody awaited', async () => {
    const { one } = await twoReplicas();
    await put(one, order, 'old');
    void one.invalidateCache(() => true);
    expect(await get(one, order)).toBeUndefined();
  });

  it('drops the old entry in place of saving one that is too large', async () => {
    const { one } = await twoReplicas();
    await put(one, order, 'old');
    await put(one, order, 'x'.repeat(8 * 1024 ** 2 + 1));
    expect(await get(one, order)).toBeUndefined();
  });

  it('takes an entry that is damaged, cut short or of another request for a miss', async () => {
    const { server, one } = await twoReplicas();
    const redis = server.client();
    const sealedAt = async (key: string) => (await redis.hgetBuffer(key, 'sealed'))!;
    await put(one, order, 'mine');
    const [key] = (await redis.keys('*:entry:*')) as [string];
    await put(one, cacheKey('/orders/7', 'bob'), 'his');
    const bobs = (await redis.keys('*:entry:*')).find((found) => found !== key)!;
    const sealed = await sealedAt(key);
    const flipped = Buffer.from(sealed.map((byte, at) => (at === 20 ? byte ^ 1 : byte)));

    for (const junk of [flipped, sealed.subarray(0, -1), '', 'junk', await sealedAt(bobs)]) {
      await redis.hset(key, 'sealed', junk);
      expect(await get(one, order)).toBeUndefined();
    }
    await redis.hset(key, 'sealed', sealed);
    expect(await get(one, order)).toBe('mine');
  });

  it.each(['index', 'resource:/orders/7'])(
    'has a miss once Redis has dropped the key %s, which eviction needs',
    async (name) => {
      const { server, one } = await twoReplicas();
      await put(one, order, 'old');
      expect(await server.client().del(`http-kit:v1:${name}`)).toBe(1);
      expect(await get(one, order)).toBeUndefined();
    },
  );
});
