import { describe, expect, it } from '@jest/globals';
import { HttpModule } from '@nestjs/axios';
import { Inject, Injectable, Module, Scope } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import { callOf, HttpApi, HttpKitModule, typed } from 'nestjs-http-kit';
import { z } from 'zod';
import { failureOf, NO_BACKOFF, startApp, startModule } from '../support/app.js';
import { inTurn, startAppAgainst } from '../support/scripted.js';
import { startUpstream, startUpstreamAnswering } from '../support/upstream.js';

const Order = z.object({ id: z.number() });
const ENDPOINTS = {
  get: {
    method: 'GET',
    path: '/orders/:id',
    response: Order,
    httpKit: { retry: { ...NO_BACKOFF, attempts: 2 } },
  },
  list: { method: 'get', path: '/orders', query: z.object({ page: z.number().default(1) }) },
  create: { method: 'POST', path: '/orders', body: Order, response: typed<{ id: number }>() },
  slot: { method: 'GET', path: '/slots/10:30/:id:book' },
} as const;
const SEVEN = { pathParams: { id: 7 } };

@Injectable()
class OrdersApi extends HttpApi(ENDPOINTS) {}

async function start(handler: Parameters<typeof startAppAgainst>[0], options = {}) {
  const started = await startAppAgainst(handler, options, { providers: [OrdersApi] });
  return { ...started, orders: started.app.get(OrdersApi) };
}

describe('a call of an endpoint', () => {
  it('sends its method, path, query and body, and any axios option', async () => {
    const { orders, upstream } = await start(inTurn({ id: 7 }));

    expect((await orders.get(SEVEN)).data).toEqual({ id: 7 });
    await orders.list();
    await orders.create({ body: { id: 8 }, query: { gift: true }, headers: { 'x-shop': 'a' } });

    expect(upstream.requests.map(({ method, url, body }) => `${method} ${url} ${body}`)).toEqual([
      'GET /orders/7 ',
      'GET /orders?page=1 ',
      'POST /orders?gift=true {"id":8}',
    ]);
    expect(upstream.requests[2]!.headers).toMatchObject({
      'x-shop': 'a',
      'content-type': 'application/json',
    });
  });

  it('keeps a path parameter in one segment, and leaves other colons alone', async () => {
    const { orders, api, upstream } = await start(inTurn({ id: 7 }));

    await orders.get({ pathParams: { id: 'a/b?c' } });
    await orders.slot(SEVEN);
    await api.get('/at/10:30/:id?from=9:am', { httpKit: { pathParams: { id: 'a/b?c' } } });

    expect(upstream.requests.map(({ url }) => url)).toEqual([
      '/orders/a%2Fb%3Fc',
      '/slots/10:30/7:book',
      '/at/10:30/a%2Fb%3Fc?from=9:am',
    ]);
  });

  it.each([
    [undefined, /pathParams\.id/],
    [{ pathParams: { id: '..' } }, /pathParams\.id/],
    [{ pathParams: { id: '' } }, /pathParams\.id/],
    [7, /OrdersApi\.get\(\).*an object/],
    [{ ...SEVEN, httpKit: 3 }, /httpKit.*an object/],
    [{ ...SEVEN, httpKit: { retyr: 1 } }, /Did you mean 'retry'/],
  ])('rejects %j and sends nothing', async (request, message) => {
    const { orders, upstream } = await start(inTurn({}));

    await expect(orders.get(request as any)).rejects.toThrow(message);
    expect(upstream.requests).toHaveLength(0);
  });

  it('checks nothing under typed()', async () => {
    const { orders } = await start(inTurn('anything'));

    expect((await orders.create({ body: { id: 1 } })).data).toBe('anything');
  });

  it('is aborted by its signal', async () => {
    const controller = new AbortController();
    const { orders, upstream } = await start(() => controller.abort());

    expect((await failureOf(orders.get({ ...SEVEN, signal: controller.signal }))).code).toBe(
      'ERR_CANCELED',
    );
    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it("runs the client's transformRequest, or the call's, once", async () => {
    const axios = { transformRequest: (data: any) => `client ${data.id}` };
    const { orders, upstream } = await start(inTurn({}), { axios });

    await orders.create({ body: { id: 1 } });
    await orders.create({ body: { id: 2 }, transformRequest: (data) => `call ${data.id}` });

    expect(upstream.requests.map(({ body }) => String(body))).toEqual(['client 1', 'call 2']);
  });

  it('can be replayed from its error', async () => {
    const { orders, api, upstream } = await start(({ n, reply }) =>
      reply(n === 1 ? 409 : 200, { id: 7, more: 1 }),
    );

    const { data } = await api.request((await failureOf(orders.get(SEVEN))).config);

    expect(data).toEqual({ id: 7 });
    expect(upstream.requests[1]!.url).toBe('/orders/7');
  });
});

describe('an endpoint behaves as a route', () => {
  it.each(['default', 'named', 'adopted', 'process-wide'])('on the %s client', async (kind) => {
    const upstream = await startUpstreamAnswering(503);
    const axios = { baseURL: upstream.url };
    const client = kind === 'named' ? 'shop' : 'default';
    class ShopApi extends HttpApi(ENDPOINTS, { client }) {}
    const imports = {
      named: [HttpKitModule.register({ name: 'shop', axios })],
      adopted: [HttpModule.register(axios)],
      'process-wide': [HttpModule],
    }[kind];
    @Module({ imports, providers: [ShopApi] })
    class ShopModule {}
    const { app, events, logged } = await startApp(
      { ...(kind === 'default' && { axios }), logging: { format: 'json' } },
      { imports: [ShopModule] },
    );
    const call = kind === 'process-wide' ? axios : {};

    await failureOf(app.get(ShopApi).get({ ...SEVEN, ...call }));

    const named = { client, route: 'GET /orders/:id', attempts: 2 };
    expect(events.at(-1)!.call).toMatchObject(named);
    expect(logged.at(-1)!.message).toMatchObject({ ...named, url: `${upstream.url}/orders/7` });
    expect((await failureOf(app.get(ShopApi).create({ body: {} as any, ...call }))).phase).toBe(
      'body',
    );
  });

  it('between the route that fits and the call', async () => {
    const routes = { '/orders/*': { retry: 5, validate: { mode: 'log' } } };
    const { orders } = await start(({ url, reply }) => reply(url.endsWith('7') ? 503 : 200), {
      routes,
    });

    expect(callOf(await failureOf(orders.get(SEVEN)))!.attempts).toBe(2);
    expect(callOf(await failureOf(orders.get({ ...SEVEN, httpKit: { retry: 4 } })))!.attempts).toBe(
      4,
    );
    expect((await orders.get({ pathParams: { id: 8 } })).data).toEqual({});
  });

  it('with one circuit of its own for all instances of its class', async () => {
    const httpKit = { circuitBreaker: { consecutiveFailures: 1 }, retry: false };
    @Injectable({ scope: Scope.TRANSIENT })
    class Api extends HttpApi({
      own: { method: 'GET', path: '/a', httpKit },
      other: { method: 'GET', path: '/b' },
    }) {}
    const { app } = await startAppAgainst(
      ({ url, reply }) => reply(url === '/a' ? 500 : 200),
      {},
      { providers: [Api] },
    );
    const [first, second] = [await app.resolve(Api), await app.resolve(Api)];

    await failureOf(first.own());

    expect((await failureOf(second.own())).code).toBe('ERR_CIRCUIT_OPEN');
    expect((await second.other()).status).toBe(200);
  });

  it('with its own validate options beside its schemas', async () => {
    const get = { method: 'GET', path: '/', response: Order } as const;
    class Api extends HttpApi({
      lenient: { ...get, httpKit: { validate: { mode: 'log' } } },
      off: { ...get, httpKit: { validate: false } },
      strict: { ...get, httpKit: { validate: { response: undefined } } },
    }) {}
    const { app, events } = await startAppAgainst(inTurn({}), {}, { providers: [Api] });

    await app.get(Api).lenient();
    await app.get(Api).off();

    expect(events.filter(({ type }) => type === 'validation-failed')).toHaveLength(1);
    expect((await failureOf(app.get(Api).strict())).code).toBe('ERR_VALIDATION');
  });

  it('whose secret path parameter is masked', async () => {
    class Api extends HttpApi({ reset: { method: 'POST', path: '/reset/:token' } }) {}
    const { app, logged } = await startAppAgainst(inTurn({}), {}, { providers: [Api] });

    await app.get(Api).reset({ pathParams: { token: 'hunter2' } });

    expect(logged.at(-1)!.message).toContain('/reset/[REDACTED] 200');
  });
});

describe('a subclass', () => {
  it('may have dependencies, methods and an onModuleInit that makes a call', async () => {
    @Injectable()
    class Api extends HttpApi(ENDPOINTS) {
      first?: unknown;
      constructor(@Inject('FIRST_ID') private readonly id: number) {
        super();
      }
      async onModuleInit() {
        this.first = (await this.get({ pathParams: { id: this.id } })).data;
      }
    }
    const providers = [Api, { provide: 'FIRST_ID', useValue: 3 }];

    const { app, upstream } = await startAppAgainst(inTurn({ id: 3 }), {}, { providers });

    expect(app.get(Api).first).toEqual({ id: 3 });
    expect(upstream.requests.map(({ url }) => url)).toEqual(['/orders/3']);
  });

  it('stops start-up on a wrong policy, even with an onModuleInit of its own', async () => {
    class Api extends HttpApi({ get: { method: 'GET', path: '/', httpKit: { retry: 'often' } } }) {
      onModuleInit() {}
    }
    const module = await Test.createTestingModule({
      imports: [HttpKitModule.forRoot()],
      providers: [Api],
    }).compile();

    await expect(module.init()).rejects.toThrow(/Api\.get\.httpKit\.retry/);
  });

  it('says so when it was not made by Nest', async () => {
    await expect(new OrdersApi().list()).rejects.toThrow('OrdersApi.list() has no HttpService yet');
  });
});

describe('nothing is sent unchecked', () => {
  it.each([
    ['without the root module', []],
    ['through a service that is not adopted', [HttpKitModule.forRoot({ adopt: false })]],
  ])('%s', async (_case, root) => {
    const upstream = await startUpstream(inTurn({}));
    const imports = [HttpModule.register({ baseURL: upstream.url }), ...root];
    const { app } = await startModule({ imports, providers: [OrdersApi] });

    await expect(app.get(OrdersApi).get(SEVEN)).rejects.toThrow(
      /OrdersApi\.get\(\) was not sent.*does not run the kit/,
    );
    expect(upstream.requests).toHaveLength(0);
  });

  it('after shutdown', async () => {
    const { app, orders, upstream } = await start(inTurn({}));
    await app.close();

    await expect(orders.create({ body: {} as any })).rejects.toThrow();
    expect(upstream.requests).toHaveLength(0);
  });
});

it.each([
  [null, {}, /HttpApi\(\).*an object of endpoints/],
  [{ get: { path: '/' } }, {}, /get\.method.*an HTTP method/],
  [{ get: { method: 'FETCH', path: '/' } }, {}, /get\.method.*'FETCH'/],
  [{ get: { method: 'GET' } }, {}, /get\.path/],
  [{ get: { method: 'GET', path: '/', respons: Order } }, {}, /Did you mean 'response'/],
  [{ get: { method: 'GET', path: '/', body: { id: 'number' } } }, {}, /get\.body.*typed<T>\(\)/],
  [{ then: { method: 'GET', path: '/' } }, {}, /HttpApi\(\)\.then.*Choose another/],
  [{}, { clinet: 'shop' }, /Did you mean 'client'/],
])('a wrong declaration is refused at once (%#)', (endpoints, options, message) => {
  expect(() => HttpApi(endpoints as any, options as any)).toThrow(message);
});
