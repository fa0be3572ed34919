import { describe, expect, it } from '@jest/globals';
import { failureOf } from '../../support/app.js';
import { pass, START } from '../../support/simulated-app.js';
import { cachedApp, saying } from './cached-app.js';

const date = (seconds: number): string => new Date(START + seconds * 1000).toUTCString();

describe('a response', () => {
  it.each<[Record<string, string>, number]>([
    [{ 'cache-control': 'max-age=10' }, 10],
    [{ 'cache-control': 'Private, MAX-AGE="10"' }, 10],
    [{ 'cache-control': 'max-age=10, must-revalidate' }, 10],
    [{ 'cache-control': 'max-age=10, s-maxage=99' }, 10],
    [{ 'cache-control': 'max-age=10', age: '4' }, 6],
    [{ 'cache-control': 'max-age=10', expires: date(99) }, 10],
    [{ expires: date(10) }, 10],
    [{ date: date(-500), expires: date(-490) }, 10],
    [{ 'last-modified': date(-100) }, 10],
  ])('with %j is fresh for %d s', async (headers, seconds) => {
    const { read } = await cachedApp({ cache: true }, () => ({ headers }));
    expect(await read()).toBe('miss 1');
    await pass(seconds * 1000 - 1);
    expect(await read()).toBe('hit 1');
    await pass(1);
    expect(await read()).toBe('miss 2');
  });

  it.each<Record<string, string>>([
    {},
    { 'cache-control': 'max-age=0' },
    { 'cache-control': 'max-age=soon' },
    { 'cache-control': 'max-age=10, no-cache' },
    { 'cache-control': 'max-age=10, No-Store' },
    { 'cache-control': 'max-age=10', age: '10' },
    { 'cache-control': 'max-age=10', vary: 'accept, *' },
    { expires: '0' },
    { expires: date(10), pragma: 'no-cache' },
  ])('with %j is not reused', async (headers) => {
    const { read } = await cachedApp({ cache: true }, () => ({ headers }));
    expect([await read(), await read()]).toEqual(['miss 1', 'miss 2']);
  });

  it('tells its age when it is served', async () => {
    const headers = { 'cache-control': 'max-age=60', age: '4' };
    const { api } = await cachedApp({ cache: true }, () => ({ headers }));
    await api.get('/');
    await pass(3000);
    expect((await api.get('/')).headers.age).toBe('7');
  });

  it.each(['accept-language', 'x-request-id'])(
    'that varies by %s fits no other value',
    async (vary) => {
      const { read } = await cachedApp({ cache: '1m' }, () => ({ headers: { vary } }));
      const as = (value: string) => read('/', { headers: { [vary]: value } });
      expect([await as('a'), await as('a'), await as('b')]).toEqual(['miss 1', 'hit 1', 'miss 2']);
    },
  );

  it.each([404, 500])('that fails with %d is not stored', async (status) => {
    const { read } = await cachedApp({ cache: '1m' }, ({ n }) => (n === 1 ? { status } : {}));
    await failureOf(read());
    expect(await read()).toBe('miss 2');
  });

  it('that is a 500 is not stored though validateStatus accepts it', async () => {
    const options = { cache: '1m', axios: { validateStatus: () => true } } as const;
    const { read } = await cachedApp(options, () => ({ status: 500 }));
    expect([await read(), await read()]).toEqual(['miss 1', 'miss 2']);
  });

  it('of a dry run is not stored for real calls', async () => {
    const { read } = await cachedApp({ cache: '1m' });
    await read('/a', { httpKit: { dryRun: true } });
    expect(await read()).toBe('miss 1');
  });
});

describe('ttl', () => {
  it.each(['max-age=1', 'max-age=99', 'no-cache'])('overrides %s', async (directive) => {
    const { read } = await cachedApp({ cache: '10s' }, () => saying(directive));
    await read();
    await pass(9999);
    expect(await read()).toBe('hit 1');
    await pass(1);
    expect(await read()).toBe('miss 2');
  });

  it('does not override no-store', async () => {
    const { read } = await cachedApp({ cache: '10s' }, () => saying('no-store'));
    expect([await read(), await read()]).toEqual(['miss 1', 'miss 2']);
  });

  it('is that of the call which reads', async () => {
    const { read } = await cachedApp({ cache: '1m' });
    await read();
    await pass(5000);
    expect(await read('/a', { httpKit: { cache: '5s' } })).toBe('miss 2');
    expect(await read('/a', { httpKit: { cache: false } })).toBe('undefined 3');
    expect(await read()).toBe('hit 2');
  });
});

describe('a request', () => {
  it.each([
    ['no-cache', 0, 'miss 2'],
    ['max-age=0', 0, 'miss 2'],
    ['max-age=5', 4, 'hit 1'],
    ['max-age=5', 6, 'miss 2'],
    ['min-fresh=5', 4, 'hit 1'],
    ['min-fresh=5', 6, 'miss 2'],
    ['max-stale', 99, 'stale 1'],
    ['max-stale=5', 14, 'stale 1'],
    ['max-stale=5', 16, 'miss 2'],
    ['only-if-cached', 9, 'hit 1'],
  ])('with %s, %d s into a life of 10, is a %s', async (directive, seconds, expected) => {
    const { read } = await cachedApp({ cache: true }, () => saying('max-age=10'));
    await read();
    await pass(seconds * 1000);
    expect(await read('/a', saying(directive))).toBe(expected);
  });

  it('with Pragma: no-cache renews the entry for the others', async () => {
    const { read } = await cachedApp({ cache: '1m' });
    await read();
    await read('/a', { headers: { pragma: 'no-cache' } });
    expect(await read()).toBe('hit 2');
  });

  it('with only-if-cached gets a 504 on a miss', async () => {
    const { read, sent } = await cachedApp({ cache: '1m' });
    expect((await failureOf(read('/a', saying('only-if-cached')))).status).toBe(504);
    expect(sent).toEqual([]);
  });

  it.each<Record<string, string>>([
    { 'cache-control': 'no-store' },
    { 'if-none-match': '"a"' },
    { range: 'bytes=0-1' },
  ])('with %j passes the cache by', async (headers) => {
    const { read } = await cachedApp({ cache: '1m' });
    const reads = [await read(), await read('/a', { headers }), await read('/a', { headers })];
    expect([...reads, await read()]).toEqual(['miss 1', 'undefined 2', 'undefined 3', 'hit 1']);
  });
});
