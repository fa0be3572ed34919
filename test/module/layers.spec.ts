import { describe, expect, it } from '@jest/globals';
import { callOf, getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../support/app.js';
import { startUpstream, startUpstreamAnswering } from '../support/upstream.js';
import { linesOf, startFailingUpstream } from './feature.js';

/** The attempts of a failing call, with `retry` set so on the root, a client, a route and the call. */
async function attemptsWith(...[root, client, route, call]: any[]): Promise<number> {
  const upstream = await startFailingUpstream();
  const shop = HttpKitModule.register({
    name: 'shop',
    retry: client,
    routes: { '/a': { retry: route } },
  });
  const { app } = await startApp({ retry: root }, { imports: [shop] });
  const { axiosRef } = app.get(getHttpServiceToken('shop'));
  await failureOf(axiosRef.get(`${upstream.url}/a`, { httpKit: { retry: call } }));
  return upstream.requests.length;
}

describe('layers', () => {
  const two = { ...NO_BACKOFF, attempts: 2 };

  it.each<[string, unknown[], number]>([
    ['the defaults hold where nothing is given', [NO_BACKOFF], 3],
    ['the root beats the defaults', [two], 2],
    ['a client beats the root', [two, 4], 4],
    ['a route beats its client', [two, 4, 5], 5],
    ['a call beats its route', [two, 4, 5, 6], 6],
    ['fields merge one by one', [two, { methods: ['GET'] }, { backoff: { factor: 1 } }, {}], 2],
    ['an array replaces', [{ ...two, statusCodes: [503] }, { statusCodes: [500] }], 1],
    ['a function replaces', [{ ...two, retryIf: () => false }, { retryIf: () => true }], 2],
    ['false turns a policy off', [two, undefined, false], 1],
    ['true turns it on as the lower layers set it', [two, 4, false, true], 4],
    ['an object turns it on too', [two, false, {}], 2],
    ['undefined is not given', [two, { attempts: undefined }], 2],
    ['undefined leaves the default', [{ ...NO_BACKOFF, attempts: undefined }], 3],
    ["'3' is three", [two, '3'], 3],
    ["' FALSE ' is false", [two, ' FALSE '], 1],
  ])('%s', async (_name, layers, attempts) => {
    expect(await attemptsWith(...layers)).toBe(attempts);
  });

  it("do not leak a call's options into the next call", async () => {
    const upstream = await startFailingUpstream();
    const { api } = await startApp({ retry: NO_BACKOFF });
    await failureOf(api.get(upstream.url, { httpKit: { retry: false } }));
    expect(callOf(await failureOf(api.get(upstream.url)))?.attempts).toBe(3);
  });

  it('let a call give its name to logs and events', async () => {
    const { url } = await startUpstreamAnswering(200);
    const { api, events, logged } = await startApp();
    await api.get(url, { httpKit: { name: 'load cart' } });
    expect(events.map(({ call }) => call?.name)).toEqual(['load cart', 'load cart']);
    expect(linesOf(logged, /load cart/)).toHaveLength(1);
  });
});

describe('routes', () => {
  it('apply one at a time, the most specific, to the URL after pathParams', async () => {
    const upstream = await startFailingUpstream();
    const { api } = await startApp({
      axios: { baseURL: `${upstream.url}/v1` },
      retry: NO_BACKOFF,
      routes: { '/orders/*': { retry: false }, 'GET /orders/:id': {}, '/unused': undefined },
    });
    const error = await failureOf(
      api.get('/orders/:n?a=1', { httpKit: { pathParams: { n: 'a/b?c' } } }),
    );
    expect(callOf(error)).toMatchObject({ route: 'GET /orders/:id', attempts: 3 });
    expect(upstream.requests[0]!.url).toBe('/v1/orders/a%2Fb%3Fc?a=1');
  });

  it('have a circuit of their own if they set circuitBreaker', async () => {
    const upstream = await startFailingUpstream();
    const { api } = await startApp({
      axios: { baseURL: upstream.url },
      retry: false,
      circuitBreaker: { consecutiveFailures: 1, openDuration: '1h' },
      routes: { '/own': { circuitBreaker: { minimumCalls: 5 } }, '/shared': { timeout: '9s' } },
    });
    const codes = [];
    for (const url of ['/own', '/own', '/a', '/shared'])
      codes.push((await failureOf(api.get(url))).code);
    expect(codes).toEqual([
      'ERR_BAD_RESPONSE',
      'ERR_CIRCUIT_OPEN',
      'ERR_BAD_RESPONSE',
      'ERR_CIRCUIT_OPEN',
    ]);
  });

  it("add their bulkhead to the client's, which a call can turn off", async () => {
    const upstream = await startUpstream(({ n, reply }) => n > 1 && reply(200));
    const { api } = await startApp({
      axios: { baseURL: upstream.url },
      bulkhead: { maxConcurrent: 1, maxQueue: 0 },
      routes: { '/wide': { bulkhead: 5 } },
    });
    const held = api.get('/a');
    const request = await upstream.request(1);
    expect(await failureOf(api.get('/wide'))).toMatchObject({ code: 'ERR_BULKHEAD_FULL' });
    expect((await api.get('/wide', { httpKit: { bulkhead: false } })).status).toBe(200);
    request.reply(200);
    await held;
  });
});
