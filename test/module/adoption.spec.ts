import { describe, expect, it, jest } from '@jest/globals';
import { HttpModule, HttpService } from '@nestjs/axios';
import { Global } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import axios from 'axios';
import axiosRetry from 'axios-retry';
import { callOf } from 'nestjs-http-kit';
import { firstValueFrom } from 'rxjs';
import { failureOf, memoryLogger, startModule } from '../support/app.js';
import { startUpstream, startUpstreamAnswering } from '../support/upstream.js';
import { feature, kit, linesOf, moduleOf, requestsOf } from './feature.js';

const FORMS = {
  'a plain HttpModule': () => HttpModule,
  'HttpModule.register': () => HttpModule.register({}),
  'HttpModule.registerAsync': () =>
    HttpModule.registerAsync({ useFactory: () => new Promise((done) => setTimeout(done, 5, {})) }),
  'a re-exported HttpModule': () =>
    moduleOf('SharedModule', { imports: [HttpModule.register({})], exports: [HttpModule] }),
};

describe.each(Object.entries(FORMS))('a feature that imports %s', (_form, httpModule) => {
  it.each(['before', 'after'])('is retried and logged when listed %s the kit', async (place) => {
    const upstream = await startUpstreamAnswering(503, 503, 200);
    const { module, User } = feature([httpModule()]);
    const imports = place === 'before' ? [module, kit()] : [kit(), module];
    const { app, logged } = await startModule({ imports });

    const response = await firstValueFrom(app.get(User).http.get(upstream.url));

    expect(callOf(response)).toMatchObject({ client: 'default', attempts: 3 });
    expect(linesOf(logged, /^GET/)).toEqual([expect.stringContaining('(3 attempts)')]);
  });

  it('runs the pipeline on an axiosRef that its constructor has kept', async () => {
    const { module, User } = feature([httpModule()]);
    const { app } = await startModule({ imports: [module, kit()] });
    expect(await requestsOf(app.get(User).kept)).toBe(3);
  });

  it('runs the pipeline in a test that compiles its app and never starts it', async () => {
    const { module, User } = feature([httpModule()]);
    const builder = Test.createTestingModule({ imports: [kit(), module] });
    const app = await builder.setLogger(memoryLogger([])).compile();
    expect(await requestsOf(app.get(User).kept)).toBe(3);
    await app.close();
  });

  it('is left alone with adopt: false', async () => {
    const { module, User } = feature([httpModule()]);
    const { app, logged } = await startModule({ imports: [kit({ adopt: false }), module] });
    expect(await requestsOf(app.get(User).kept)).toBe(1);
    expect(logged).toEqual([]);
  });

  it('is plain again once the app has closed', async () => {
    const { module, User } = feature([httpModule()]);
    const { app } = await startModule({ imports: [kit(), module] });
    await app.close();
    expect(await requestsOf(app.get(User).kept)).toBe(1);
  });
});

describe('the process-wide axios', () => {
  const start = async (options = {}) => {
    const { module, User } = feature([HttpModule]);
    const { app, logged } = await startModule({ imports: [kit(options), module] });
    return { app, logged, api: app.get(User).http.axiosRef };
  };

  it('runs no pipeline for an SDK that imports it, even in the same tick', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api, logged } = await start();
    const responses = await Promise.all([api, axios, api, axios].map((it) => it.get(upstream.url)));
    expect(responses.map((it) => Boolean(callOf(it)))).toEqual([true, false, true, false]);
    expect(linesOf(logged, /^GET/)).toHaveLength(2);
  });

  it('runs no pipeline for an SDK that is called from inside an axios interceptor', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api } = await start();
    let inner: Promise<unknown> | undefined;
    const id = api.interceptors.request.use(
      (config) => (config.url!.endsWith('/outer') && (inner = axios.get(upstream.url)), config),
      null,
      { synchronous: true },
    );
    const outer = await api.get(`${upstream.url}/outer`).finally(() => {
      api.interceptors.request.eject(id);
    });
    expect([callOf(outer)?.attempts, callOf(await inner)]).toEqual([1, undefined]);
  });

  it('runs the pipeline for every way to call axiosRef', async () => {
    const { url } = await startUpstreamAnswering(200);
    const { api } = await start();
    const senders = Object.getOwnPropertyNames(axios.Axios.prototype).filter(
      (name) => !['constructor', '_request', 'getUri'].includes(name),
    );
    const calls = [api(url), api({ url }), ...senders.map((name) => (api as any)[name](url))];
    for (const response of await Promise.all(calls)) expect(callOf(response)?.attempts).toBe(1);
  });

  it('shares its defaults and interceptors with the service, as it did before', async () => {
    const { api } = await start();
    expect(api.defaults).toBe(axios.defaults);
    expect(api.interceptors).toBe(axios.interceptors);
  });

  it('is the axiosRef itself where it is not adopted', async () => {
    expect((await start({ adopt: false })).api).toBe(axios);
  });

  it('keeps no trace of the kit after shutdown', async () => {
    const { interceptors } = axios;
    const keys = () => [interceptors, ...Object.values(interceptors)].map(Reflect.ownKeys);
    const before = keys();
    await (await start()).app.close();
    expect(keys()).toEqual(before);
  });
});

describe('the adopt option', () => {
  it('takes the services of the listed modules only, and names them in one line', async () => {
    const [a, b, c] = ['A', 'B', 'C'].map((name) => feature([HttpModule.register({})], name));
    const { app, logged } = await startModule({
      imports: [kit({ adopt: [a!.module, c!.module] }), a!.module, b!.module, c!.module],
    });
    expect(logged).toEqual([{ level: 'log', message: 'Adopted the HttpService of A, C' }]);
    for (const [it, requests] of [
      [a, 3],
      [b, 1],
      [c, 3],
    ] as const) {
      expect(await requestsOf(app.get(it!.User).kept)).toBe(requests);
    }
  });

  it('refuses a module that the app does not have', async () => {
    await expect(
      startModule({ imports: [kit({ adopt: [moduleOf('Stray', {})] })] }),
    ).rejects.toThrow('adopt: Stray is not a module of this app');
  });

  it('leaves a mock of HttpService as it is', async () => {
    const { module, User } = feature([HttpModule]);
    const mock = { get: () => 'mocked' };
    const app = await Test.createTestingModule({ imports: [kit(), module] })
      .overrideProvider(HttpService)
      .useValue(mock)
      .compile();
    await app.init();
    expect(app.get(User).http).toBe(mock);
    expect(Object.keys(mock)).toEqual(['get']);
    await app.close();
  });
});

describe('an adopted service', () => {
  const start = async (options: Parameters<typeof kit>[0], defaults = {}) => {
    const { module, User } = feature([HttpModule.register(defaults)]);
    const { app, logged } = await startModule({ imports: [kit(options), module] });
    return { logged, api: app.get(User).kept };
  };

  it("keeps its own axios defaults, and takes none of the root's", async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api } = await start(
      { axios: { baseURL: 'http://127.0.0.1:1', headers: { 'x-root': '1' } } },
      { baseURL: upstream.url, headers: { 'x-own': '1' } },
    );
    await api.get('/');
    expect(upstream.requests[0]!.headers).toHaveProperty('x-own');
    expect(upstream.requests[0]!.headers).not.toHaveProperty('x-root');
  });

  it("takes the root's routes, but not on another host than the root's baseURL", async () => {
    const [near, far] = [await startUpstreamAnswering(200), await startUpstreamAnswering(200)];
    const { api } = await start(
      { axios: { baseURL: near.url }, routes: { '/a': {} } },
      { baseURL: far.url },
    );
    expect(callOf(await api.get(`${near.url}/a`))?.route).toBe('/a');
    expect(callOf(await api.get('/a'))?.route).toBeUndefined();
  });

  it('has no size limit and no time limit unless the root sets one', async () => {
    const adapter = ({ maxContentLength: data }: any) =>
      new Promise((answer) => setTimeout(answer, 60_000, { data }));
    const { api } = await start({}, { adapter });
    jest.useFakeTimers();
    try {
      const [response] = await Promise.all([api.get('/'), jest.advanceTimersByTimeAsync(60_000)]);
      expect(response.data).toBe(-1);
    } finally {
      jest.useRealTimers();
    }
  });

  it('has the time limit that the root sets', async () => {
    const upstream = await startUpstream();
    const { api } = await start({ timeout: 10, retry: false });
    expect(await failureOf(api.get(upstream.url))).toMatchObject({ code: 'ETIMEDOUT' });
  });

  it('takes policies from the httpKit of its own defaults', async () => {
    const { api } = await start({}, { httpKit: { retry: 2 } });
    expect(await requestsOf(api)).toBe(2);
  });

  it('leaves retries to an axios-retry that is still attached, and warns once', async () => {
    const upstream = await startUpstreamAnswering(503);
    const { api, logged } = await start({});
    axiosRetry(api, { retries: 1 });
    await failureOf(api.put(upstream.url, { a: 1 }));
    await failureOf(api.put(upstream.url, { a: 1 }));
    expect(upstream.requests.map(({ body }) => String(body))).toEqual(Array(4).fill('{"a":1}'));
    expect(linesOf(logged, /axios-retry/)).toHaveLength(1);
  });
});

describe('an instance that is shared', () => {
  const SHARED = { plain: () => HttpModule, registered: () => HttpModule.register({}) };

  it.each(Object.entries(SHARED))('by two features runs one pipeline (%s)', async (_, make) => {
    const shared = make();
    const [a, b] = [feature([shared], 'A'), feature([shared], 'B')];
    const { app, logged } = await startModule({ imports: [a.module, kit(), b.module] });
    expect(await requestsOf(app.get(a.User).kept)).toBe(3);
    expect(await requestsOf(app.get(b.User).kept)).toBe(3);
    expect(linesOf(logged, /^GET/)).toHaveLength(2);
  });

  it.each(Object.entries(SHARED))('by two apps runs one pipeline (%s)', async (_, make) => {
    const { module, User } = feature([make()]);
    const root = moduleOf('AppModule', { imports: [kit(), module] });
    const first = await startModule({ imports: [root] });
    const second = await startModule({ imports: [root] });

    expect(await requestsOf(first.app.get(User).kept)).toBe(3);
    expect(await requestsOf(second.app.get(User).kept)).toBe(3);
    expect(linesOf([...first.logged, ...second.logged], /^GET/)).toHaveLength(2);
    await second.app.close();
    expect(await requestsOf(first.app.get(User).kept)).toBe(3);
  });

  it('through a global module is named after that module', async () => {
    const shared = moduleOf('Shared', { imports: [HttpModule], exports: [HttpModule] });
    Global()(shared);
    const { module, User } = feature();
    const { app, logged } = await startModule({ imports: [kit(), shared, module] });
    expect(linesOf(logged, /Adopted/)).toEqual(['Adopted the HttpService of Shared']);
    expect(await requestsOf(app.get(User).kept)).toBe(3);
  });
});
