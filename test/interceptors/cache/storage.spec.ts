import { describe, expect, it } from '@jest/globals';
import { callOf } from 'nestjs-http-kit';
import { failureOf, startApp } from '../../support/app.js';
import { pass } from '../../support/simulated-app.js';
import { startUpstream } from '../../support/upstream.js';
import { cachedApp } from './cached-app.js';

it('a caller that changes its response leaves the next caller the original', async () => {
  const upstream = await startUpstream(({ reply }) =>
    reply(200, { items: [1] }, { 'x-shop': 'a', 'set-cookie': 'sid=1' }),
  );
  const { api } = await startApp({ cache: '1h' });
  for (const cache of ['miss', 'hit', 'hit']) {
    const response = await api.get(upstream.url);
    expect([callOf(response)!.cache, response.data]).toEqual([cache, { items: [1] }]);
    expect(response.headers['x-shop']).toBe('a');
    expect('set-cookie' in response.headers).toBe(cache === 'miss');
    response.data.items.push(2);
    response.headers['x-shop'] = 'b';
  }
});

describe('a write', () => {
  it.each(['post', 'put', 'patch', 'delete'])(
    'by %s evicts its URL, whatever the query or user',
    async (method) => {
      const { api, read } = await cachedApp({ routes: { 'GET /*': { cache: '1m' } } });
      const readAll = async () => [
        await read('/a'),
        await read('/a?page=2', { headers: { authorization: 'ann' } }),
        await read('/a/b'),
      ];
      await readAll();
      await api.request({ method, url: '/a?force=1' });
      expect(await readAll()).toEqual(['miss 5', 'miss 6', 'hit 3']);
    },
  );

  it.each([
    [303, 'miss 3'],
    [409, 'hit 1'],
    [500, 'hit 1'],
  ])('that is rejected with %d leaves a %s', async (status, expected) => {
    const { api, read } = await cachedApp({ cache: '1m' }, ({ n }) => (n === 2 ? { status } : {}));
    await read();
    await failureOf(api.post('/a'));
    expect(await read()).toBe(expected);
  });
});

describe.each(['write', 'invalidate'])('a %s', (by) => {
  async function start(cache: object, slowAnswer: number, answer: object) {
    const app = await cachedApp({ cache }, ({ n }) =>
      n === slowAnswer ? { ...answer, after: 100 } : { headers: { etag: '"a"' } },
    );
    async function evictMeanwhile(): Promise<void> {
      await pass(50);
      await (by === 'write' ? app.api.put('/a') : app.cache.invalidate('/a'));
      await pass(50);
    }
    return { ...app, evictMeanwhile };
  }

  it('keeps a read in flight from being stored', async () => {
    const { read, evictMeanwhile } = await start({ ttl: '1m' }, 1, {});
    const early = read();
    await evictMeanwhile();
    expect(await early).toBe('miss 1');
    expect(await read()).toMatch('miss');
  });

  it.each([
    ['a revalidation', {}],
    ['a renewal in the background', { staleWhileRevalidate: '1m' }],
  ])('keeps the 304 of %s from bringing the entry back', async (_, options) => {
    const { read, evictMeanwhile } = await start({ ttl: '1s', ...options }, 2, { status: 304 });
    await read();
    await pass(1000);
    const early = read();
    await evictMeanwhile();
    await early;
    expect(await read()).toMatch('miss');
  });
});

describe('invalidate()', () => {
  const URLS = ['/orders/1', '/orders/1?a=1&b=2', '/orders/2', '/users/jörg'];

  it.each<[string | RegExp | undefined, number[]]>([
    [undefined, [0, 1, 2, 3]],
    ['GET /orders/:id', [0, 1, 2]],
    ['/orders/*', [0, 1, 2]],
    ['orders/1', [0, 1]],
    ['/orders/1?b=2&a=1', [1]],
    ['http://shop.test/v1/orders/2', [2]],
    ['/users/jörg', [3]],
    ['http://other.test/v1/orders/2', []],
    [/^\/orders\/1/g, [0, 1]],
    [/shop\.test.*users/, [3]],
  ])('with %s drops the entries %j', async (pattern, dropped) => {
    const axios = { baseURL: 'http://ann:pw@shop.test/v1' };
    const { read, cache } = await cachedApp({ cache: '1m', axios });
    for (const url of URLS) await read(url);
    await cache.invalidate(pattern);
    const reads = await Promise.all(URLS.map((url) => read(url)));
    expect(reads.flatMap((it, index) => (it.startsWith('miss') ? [index] : []))).toEqual(dropped);
  });

  it.each(['', 'FETCH /a', 7, null])('refuses %j', async (pattern) => {
    const { cache } = await cachedApp({ cache: true });
    expect(() => cache.invalidate(pattern as never)).toThrow('invalidate(pattern)');
  });
});

describe('maxBytes', () => {
  const sized = ({ n, url }: { n: number; url: string }) => ({
    data: { n, padding: 'é'.repeat(url === '/huge' ? 20_000 : 5000) },
  });

  it('drops the entry unused for longest', async () => {
    const { read } = await cachedApp({ cache: { ttl: '1m', maxBytes: '25kB' } }, sized);
    for (const url of ['/a', '/b', '/a', '/c']) await read(url);
    expect([await read('/a'), await read('/c'), await read('/b')]).toEqual([
      'hit 1',
      'hit 3',
      'miss 4',
    ]);
  });

  it('lets a larger response through, and drops nothing for it', async () => {
    const { read } = await cachedApp({ cache: { ttl: '1m', maxBytes: '25kB' } }, sized);
    await read('/a');
    const reads = [await read('/huge'), await read('/huge'), await read('/a')];
    expect(reads).toEqual(['miss 2', 'miss 3', 'hit 1']);
  });

  it('bounds tiny entries too, yet leaves room for one', async () => {
    const { read } = await cachedApp({ cache: { ttl: '1m', maxBytes: 1000 } });
    for (let n = 0; n < 10; n++) await read(`/${n}`);
    expect([await read('/9'), await read('/0')]).toEqual(['hit 10', 'miss 11']);
  });

  it('on a route gives it a cache of its own, and cannot be set by a call', async () => {
    const routes = { '/files/:id': { cache: { maxBytes: '15kB' } } };
    const { read } = await cachedApp({ cache: { ttl: '1m', maxBytes: '15kB' }, routes }, sized);
    for (const url of ['/a', '/files/1', '/files/2']) await read(url);
    expect([await read('/a'), await read('/files/1')]).toEqual(['hit 1', 'miss 4']);
    await expect(read('/a', { httpKit: { cache: { maxBytes: 1 } } })).rejects.toThrow('maxBytes');
  });
});
