import { describe, expect, it } from '@jest/globals';
import { HttpException } from '@nestjs/common';
import { callOf, getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../support/app.js';
import { startUpstream, startUpstreamAnswering } from '../support/upstream.js';
import { interceptor, passing } from './interceptor.js';

const STAGES = ['call', 'attempt'] as const;
const KEY = Symbol('KEY');

describe('the stages', () => {
  it('see the body as given once, and as sent on each attempt; both see the parsed response', async () => {
    const { url } = await startUpstreamAnswering(503, 200);
    const seen: unknown[] = [];
    const interceptors = STAGES.map((stage) =>
      interceptor(
        async (config, next) => {
          seen.push([stage, config.data]);
          const response = await next(config);
          seen.push([stage, response.data]);
          return response;
        },
        { stage },
      ),
    );
    const { api } = await startApp({ retry: NO_BACKOFF, interceptors: interceptors.reverse() });
    await api.put(url, { a: 1 });
    expect(seen).toEqual([
      ['call', { a: 1 }],
      ['attempt', '{"a":1}'],
      ['attempt', '{"a":1}'],
      ['attempt', { n: 2 }],
      ['call', { n: 2 }],
    ]);
  });

  it.each([{ a: '1' }, new URLSearchParams('a=1')])(
    "give each attempt its own headers and params, and leave the caller's alone (%#)",
    async (params) => {
      const upstream = await startUpstreamAnswering(503, 200);
      const signing = passing(
        (config) => {
          config.headers.set('x-n', `${config.headers.get('x-n') ?? ''}1`);
          if (config.params.append) config.params.append('n', '1');
          else config.params.n = `${config.params.n ?? ''}1`;
        },
        { stage: 'attempt' },
      );
      const { api } = await startApp({ retry: NO_BACKOFF, interceptors: [signing] });
      await api.get(upstream.url, { params });
      expect(upstream.requests.map(({ url, headers }) => `${url} ${headers['x-n']}`)).toEqual([
        '/?a=1&n=1 1',
        '/?a=1&n=1 1',
      ]);
      expect(String(new URLSearchParams(params))).toBe('a=1');
    },
  );
});

describe.each(STAGES)("an interceptor of the stage '%s'", (stage) => {
  const start = (intercept: Parameters<typeof interceptor>[0]) =>
    startApp({ retry: NO_BACKOFF, interceptors: [interceptor(intercept, { stage })] });

  it('can answer without calling next', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api, logged } = await start(
      async () => ({ status: 200, headers: {}, data: '"mine"' }) as any,
    );
    const response = await api.get(upstream.url);
    expect([response.data, callOf(response)?.client]).toEqual(['"mine"', 'default']);
    expect([upstream.requests.length, logged.length]).toEqual([0, 1]);
  });

  it('can call next several times, in one call', async () => {
    const upstream = await startUpstreamAnswering(404, 200);
    const { api, logged } = await start((config, next) =>
      next(config).catch(() => next({ ...config, url: `${config.url}/other` })),
    );
    expect((await api.post(upstream.url, { a: 1 })).status).toBe(200);
    expect(upstream.requests.map(({ url, body }) => `${url} ${body}`)).toEqual([
      '/ {"a":1}',
      '/other {"a":1}',
    ]);
    expect(logged).toHaveLength(1);
  });

  it('can pass on a config that it has built afresh', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api } = await start(({ url }, next) =>
      next({ url, method: 'DELETE', headers: { a: 'b' } } as any),
    );
    expect(callOf(await api.get(upstream.url))?.attempts).toBe(1);
    expect(upstream.requests[0]).toMatchObject({ method: 'DELETE', headers: { a: 'b' } });
  });

  it('can give the rest of the pipeline a signal of its own', async () => {
    const upstream = await startUpstream();
    const controller = new AbortController();
    const { api } = await start((config, next) => next({ ...config, signal: controller.signal }));
    const call = failureOf(api.get(upstream.url));
    const request = await upstream.request(1);
    controller.abort();
    expect([(await call).code, await request.aborted]).toEqual(['ERR_CANCELED', true]);
  });

  it('keeps its symbol key through retries, and on error.config and response.config', async () => {
    const { url } = await startUpstreamAnswering(503, 503, 503, 200);
    const seen: unknown[] = [];
    const { api } = await startApp({
      retry: NO_BACKOFF,
      interceptors: [
        passing((config) => (config[KEY] ??= seen.length + 1), { stage }),
        passing((config) => seen.push(config[KEY]), { stage: 'attempt' }),
      ],
    });
    const error = await failureOf(api.get(url));
    expect([seen, error.config[KEY]]).toEqual([[1, 1, 1], 1]);
    expect(((await api.get(url)).config as any)[KEY]).toBe(4);
  });

  it('sees a symbol key that the caller has set', async () => {
    const { http } = await start(async (config) => ({ status: 200, data: config[KEY] }) as any);
    const response = await http.get('/', { [KEY]: 'mine' } as any).toPromise();
    expect(response!.data).toBe('mine');
  });

  it.each([
    new HttpException('bad', 502),
    new HttpException({ data: '{}' }, 502),
    Object.freeze(new Error()),
    'text',
    undefined,
  ])('hands what it throws to the caller unchanged, without a retry (%#)', async (thrown) => {
    const before = JSON.stringify(thrown);
    let runs = 0;
    const { api } = await start(() => {
      runs++;
      throw thrown;
    });
    expect(await failureOf(api.get('http://shop.test'))).toBe(thrown);
    expect([JSON.stringify(thrown), runs]).toEqual([before, 1]);
  });

  it('cannot hold up a cancel by hanging', async () => {
    const controller = new AbortController();
    const { api } = await start(() => new Promise(() => controller.abort()));
    expect((await failureOf(api.get('/', { signal: controller.signal }))).code).toBe(
      'ERR_CANCELED',
    );
  });

  it('is told when it returns nothing, or gives next nothing', async () => {
    const { api } = await start(async (config, next: any) =>
      config.url === '/a' ? undefined : next(),
    );
    await expect(api.get('/a')).rejects.toThrow('Custom.intercept() gave no response');
    await expect(api.get('/b')).rejects.toThrow('next() takes the config of the call');
  });

  it('sees only the calls of its clients', async () => {
    const seen: unknown[] = [];
    const { app, api } = await startApp(
      {
        dryRun: true,
        interceptors: [
          passing((it) => seen.push(callOf(it)?.client), { stage, clients: ['shop'] }),
        ],
      },
      { imports: [HttpKitModule.register({ name: 'shop' })] },
    );
    await api.get('http://shop.test');
    await app.get(getHttpServiceToken('shop')).axiosRef.get('http://shop.test');
    expect(seen).toEqual(['shop']);
  });
});
