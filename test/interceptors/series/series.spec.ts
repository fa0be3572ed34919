import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from '@jest/globals';
import axios, { type AxiosRequestConfig } from 'axios';
import { problemOf, SeriesInterceptor } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { until } from '../../support/manual-clock.js';
import {
  answering,
  inMemory,
  interceptorOf,
  startScene,
  TRANSPORTS,
  type RootOptions,
} from '../../support/scene.js';

/** A scene in which `search(q)` notes each outcome as it reaches its caller. */
async function searching(options: RootOptions, start = startScene) {
  const scene = await start({ retry: false, ...options });
  const outcomes: string[] = [];
  return {
    ...scene,
    outcomes,
    search: (q: string, config?: AxiosRequestConfig) =>
      scene.api.get(`/search?q=${q}`, config).then(
        () => outcomes.push(q),
        (error) => outcomes.push(`${q} ${error.superseded ? 'superseded' : error.code}`),
      ),
    arrivalOf: (q: string) => scene.requestFor(`/search?q=${q}`),
    /** Answers, and waits until the attempt has ended, which stops its timer. */
    async answer(q: string, status = 200) {
      const request = await scene.requestFor(`/search?q=${q}`);
      const timers = scene.clock.waits.length;
      request.reply(status);
      await until(() => scene.clock.waits.length < timers);
    },
  };
}

describe.each(TRANSPORTS)('series on %s', (_name, start) => {
  describe('ordered', () => {
    it('hands over a, ab, abc when they are answered in reverse', async () => {
      const { search, answer, outcomes } = await searching({ series: 'ordered' }, start);
      const calls = ['a', 'ab', 'abc'].map((q) => search(q));
      await answer('abc');
      await answer('ab');
      expect(outcomes).toEqual([]);
      await answer('a');
      await Promise.all(calls);
      expect(outcomes).toEqual(['a', 'ab', 'abc']);
    });

    it('hands over a failure in its place, and the others get their results', async () => {
      const { search, answer, outcomes } = await searching({ series: 'ordered' }, start);
      const calls = ['a', 'b', 'c'].map((q) => search(q));
      await answer('c');
      await answer('b', 500);
      await answer('a');
      await Promise.all(calls);
      expect(outcomes).toEqual(['a', 'b ERR_BAD_RESPONSE', 'c']);
    });

    it('lets a cancelled call go at once, without freeing those behind it early', async () => {
      const { search, answer, outcomes } = await searching({ series: 'ordered' }, start);
      const controller = new AbortController();
      const calls = [search('a'), search('b', { signal: controller.signal }), search('c')];
      await answer('c');
      await answer('b');
      controller.abort();
      await calls[1];
      await answer('a');
      await Promise.all(calls);
      expect(outcomes).toEqual(['b ERR_CANCELED', 'a', 'c']);
    });

    it('destroys the stream of a call that is cancelled while it waits for its turn', async () => {
      const { search, answer, arrivalOf, clock } = await searching({ series: 'ordered' }, start);
      const controller = new AbortController();
      const calls = [
        search('a'),
        search('b', { signal: controller.signal, responseType: 'stream' }),
      ];
      const { res, aborted } = await arrivalOf('b');
      res.write('x');
      await until(() => clock.waits.length === 1);
      controller.abort();
      expect(await aborted).toBe(true);
      await answer('a');
      await Promise.all(calls);
    });
  });

  describe('latest', () => {
    it('gives only abc, and aborts the others on the wire', async () => {
      const { search, answer, arrivalOf, outcomes, upstream } = await searching(
        { series: 'latest' },
        start,
      );
      const calls = [];
      for (const q of ['a', 'ab', 'abc']) {
        calls.push(search(q));
        await arrivalOf(q);
      }
      await answer('abc');
      await Promise.all(calls);
      expect(outcomes).toEqual(['a superseded', 'ab superseded', 'abc']);
      const aborted = await Promise.all(upstream.requests.map((request) => request.aborted));
      expect(aborted).toEqual([true, true, false]);
    });

    it('ends a call in backoff with a cancel that is neither mapped nor replaced', async () => {
      const { api, event, clock } = await start(
        { series: 'latest', fallback: () => 'spare', mapError: { default: () => new Error() } },
        answering(503, 200),
      );
      const failure = failureOf(api.get('/'));
      await event('retry');
      await api.get('/');
      const error = await failure;
      expect([axios.isCancel(error), error.superseded]).toEqual([true, true]);
      expect(clock.waits).toEqual([]);
    });
  });

  describe('serial', () => {
    it('shows the upstream 1, 1, 2, 3 when the first write needs a retry', async () => {
      const { api, upstream } = await start(
        { series: 'serial', retry: NO_BACKOFF },
        answering(503, 200),
      );
      await Promise.all(['1', '2', '3'].map((body) => api.put('/', body)));
      expect(upstream.requests.map(({ body }) => String(body))).toEqual(['1', '1', '2', '3']);
    });

    it('goes on after a failure, and never sends a call that was cancelled in the queue', async () => {
      const { search, arrivalOf, outcomes, upstream } = await searching(
        { series: 'serial' },
        start,
      );
      const controller = new AbortController();
      const calls = [search('a'), search('b', { signal: controller.signal }), search('c')];
      const first = await arrivalOf('a');
      controller.abort();
      await calls[1];
      first.reply(500);
      (await arrivalOf('c')).reply();
      await Promise.all(calls);
      expect(outcomes).toEqual(['b ERR_CANCELED', 'a ERR_BAD_RESPONSE', 'c']);
      expect(upstream.requests).toHaveLength(2);
    });
  });
});

describe('series with other policies', () => {
  it('keeps a cache hit behind an earlier miss', async () => {
    const { search, answer, outcomes } = await searching({ series: 'ordered', cache: '1m' });
    await Promise.all([search('hit'), answer('hit')]);
    await Promise.all([search('miss'), search('hit'), answer('miss')]);
    expect(outcomes).toEqual(['hit', 'miss', 'hit']);
  });

  it('keeps a result behind the slow fallback of an earlier call', async () => {
    const { promise, resolve } = deferred();
    const { search, answer, outcomes } = await searching({
      series: 'ordered',
      fallback: () => promise,
    });
    const calls = [search('a'), search('b')];
    await answer('a', 503);
    await answer('b');
    resolve();
    await Promise.all(calls);
    expect(outcomes).toEqual(['a', 'b']);
  });

  it.each([false, '1h'] as const)(
    'supersedes a call that is waiting for its fallback, with a total limit of %s',
    async (total) => {
      const { promise, resolve } = deferred();
      const { search, answer, outcomes } = await searching({
        timeout: { total },
        series: 'latest',
        fallback: () => promise,
      });
      const earlier = search('a');
      await answer('a', 503);
      await Promise.all([search('ab'), answer('ab')]);
      resolve();
      await earlier;
      expect(outcomes).toEqual(['a superseded', 'ab']);
    },
  );

  it('does not let a call that is cancelled already supersede a live one', async () => {
    const { search, answer, outcomes } = await searching({ series: 'latest' });
    await Promise.all([search('a'), search('b', { signal: AbortSignal.abort() }), answer('a')]);
    expect(outcomes).toEqual(['b ERR_CANCELED', 'a']);
  });

  it('does not queue the calls of token() or of a fallback behind their own call', async () => {
    const scene: any = await startScene(
      {
        series: { mode: 'serial', key: 'all' },
        retry: false,
        auth: { token: async () => String((await scene.api.get('/token')).data.n) },
        routes: { '/main': { fallback: async () => (await scene.api.get('/spare')).data } },
      },
      answering(200, 503, 200),
    );
    expect((await scene.api.get('/main')).data).toEqual({ n: 4 });
  });

  it("runs a queued call in its own caller's async context", async () => {
    const user = new AsyncLocalStorage<string>();
    const stamp = interceptorOf('call', (config, next) =>
      next({ ...config, data: user.getStore() }),
    );
    const { api, upstream } = await startScene(
      { series: 'serial', interceptors: [stamp] },
      answering(200),
    );
    await Promise.all(['ann', 'bob'].map((name) => user.run(name, () => api.put('/'))));
    expect(upstream.requests.map(({ body }) => String(body))).toEqual(['ann', 'bob']);
  });

  it('cancels the queue when the app shuts down', async () => {
    const { search, arrivalOf, app, outcomes } = await searching({ series: 'serial' });
    const calls = [search('a'), search('b')];
    const first = await arrivalOf('a');
    await app.close();
    first.reply();
    await Promise.all(calls);
    expect(outcomes).toEqual(['b ERR_CANCELED', 'a']);
  });
});

describe('pending() and clear()', () => {
  it('list the calls without their secrets, and cancel those of one key or all', async () => {
    const { api, app, upstream } = await startScene({ series: 'serial' });
    const series = app.get(SeriesInterceptor);
    const failures = [
      api.get('/a?token=hush-hush'),
      api.get('/a?token=hush-hush'),
      api.get('/b', { httpKit: { series: { mode: 'ordered', key: 'mine' } } }),
    ].map(failureOf);
    await upstream.request(2);
    const key = `GET ${upstream.url}/a`;
    expect(series.pending()).toMatchObject([
      { key, mode: 'serial', attempts: 1 },
      { key, mode: 'serial', attempts: 0 },
      { key: 'mine', mode: 'ordered' },
    ]);

    series.clear(key);
    expect(series.pending()).toMatchObject([{ key: 'mine' }]);
    series.clear();
    for (const error of await Promise.all(failures))
      expect([error.code, error.superseded]).toEqual(['ERR_CANCELED', undefined]);
    expect(await Promise.all(upstream.requests.map(({ aborted }) => aborted))).toEqual([
      true,
      true,
    ]);
    expect(series.pending()).toEqual([]);
  });
});

describe('the limits of a series', () => {
  it.each(['ordered', 'serial'] as const)(
    '%s takes 10,000 calls in order, and refuses the next at once',
    async (series) => {
      const { promise, resolve } = deferred();
      const adapter = inMemory(() => promise.then(() => 200));
      const { api, app } = await startScene({ series, axios: { adapter }, logging: false });
      const order: number[] = [];
      const calls = Array.from({ length: 10_000 }, (_, n) =>
        api.get('/').then(() => order.push(n)),
      );

      const error = await failureOf(api.get('/'));
      expect(error.message).toMatch(/limit of 10000.*series/);
      expect(problemOf(error)).toBe('REJECTED_ERROR');
      resolve();
      await Promise.all(calls);
      expect(order.every((n, place) => n === place)).toBe(true);
      expect(app.get(SeriesInterceptor).pending()).toEqual([]);
    },
    120_000,
  );

  it.each([
    ['newest', /series.*newest.*'latest'/],
    [true, /series\.mode/],
    [{ mode: 'latest', key: 7 }, /series\.key/],
  ])('stop start-up for %j', async (series: any, message) => {
    await expect(startApp({ series })).rejects.toThrow(message);
  });
});

function deferred() {
  let resolve!: () => void;
  const promise = new Promise<void>((settle) => (resolve = settle));
  return { promise, resolve };
}
