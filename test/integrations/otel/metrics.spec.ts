import { describe, expect, it } from '@jest/globals';
import type { HttpService } from '@nestjs/axios';
import { Injectable, Module } from '@nestjs/common';
import { CircuitBreakerInterceptor, getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { OpenTelemetryInterceptor } from 'nestjs-http-kit/otel';
import { failureOf } from '../../support/app.js';
import { startUpstream, startUpstreamAnswering } from '../../support/upstream.js';
import { startSdk, startTracedApp } from './sdk.js';

const DURATION = 'http.client.request.duration';
const CIRCUITS = 'http_kit.circuit.state';

const upstreamAt = (url: string) => ({
  'http_kit.client': 'default',
  'server.address': '127.0.0.1',
  'server.port': Number(new URL(url).port),
});

describe('the metrics of OpenTelemetryInterceptor', () => {
  it('records the duration of each attempt in seconds, and counts the retries', async () => {
    const { metric, points } = startSdk();
    const { url } = await startUpstreamAnswering(503, 503, 200);
    const { api } = await startTracedApp({
      axios: { baseURL: url },
      routes: { '/orders/:id': {} },
    });
    const start = performance.now();
    await api.get('/orders/7');
    const seconds = (performance.now() - start) / 1000;

    const route = { ...upstreamAt(url), 'url.template': '/orders/:id' };
    const get = { ...route, 'http.request.method': 'GET' };
    const counted = (count: number) => ({ value: expect.objectContaining({ count }) });
    const durations = await points(DURATION);
    expect(durations).toEqual([
      { ...get, 'http.response.status_code': 503, 'error.type': '503', ...counted(2) },
      { ...get, 'http.response.status_code': 200, ...counted(1) },
    ]);
    const { sum, buckets } = durations[0]!.value;
    expect(sum).toBeGreaterThan(0);
    expect(sum).toBeLessThan(seconds);
    expect(buckets.boundaries.slice(0, 2)).toEqual([0.005, 0.01]);
    expect((await metric(DURATION))!.descriptor.unit).toBe('s');
    expect(await points('http_kit.retries')).toEqual([{ ...route, value: 2 }]);
  });

  it('counts refusals by their code, also those that a fallback answers', async () => {
    const { points, spans } = startSdk();
    const upstream = await startUpstream();
    const { api, app } = await startTracedApp({
      axios: { baseURL: upstream.url },
      fallback: () => 'spare',
      routes: {
        '/narrow': { bulkhead: { maxConcurrent: 1, maxQueue: 0 } },
        '/rare': { rateLimit: { limit: 1, interval: '1h', maxWait: '1s' } },
      },
    });
    const sent = [api.get('/narrow'), api.get('/rare')];
    await upstream.request(2);
    await Promise.all([api.get('/narrow'), api.get('/rare')]);
    upstream.requests.forEach(({ reply }) => reply());
    await Promise.all(sent);
    app.get(CircuitBreakerInterceptor).trip(upstream.url);
    await api.get('/other');

    const refusals = (await points('http_kit.refusals')).map((it) => [it['error.type'], it.value]);
    expect(refusals.sort()).toEqual([
      ['ERR_BULKHEAD_FULL', 1],
      ['ERR_CIRCUIT_OPEN', 1],
      ['ERR_RATE_LIMITED', 1],
    ]);
    expect(spans()).toHaveLength(2);
  });

  it('counts the results of the cache', async () => {
    const { points } = startSdk();
    const { url } = await startUpstreamAnswering(200);
    const { api } = await startTracedApp({ cache: '1m' });
    for (let n = 0; n < 3; n++) await api.get(url);
    expect(await points('http_kit.cache.results')).toEqual([
      { ...upstreamAt(url), 'http_kit.cache.result': 'miss', value: 1 },
      { ...upstreamAt(url), 'http_kit.cache.result': 'hit', value: 2 },
    ]);
  });

  it('shows the state of a circuit, before any call too', async () => {
    const { points } = startSdk();
    const { url } = await startUpstreamAnswering(200);
    const { app } = await startTracedApp({ circuitBreaker: { openDuration: '1h' } });
    const inState = (now: string) =>
      ['closed', 'open', 'half-open'].map((state) => ({
        ...upstreamAt(url),
        [CIRCUITS]: state,
        value: Number(state === now),
      }));
    app.get(CircuitBreakerInterceptor).trip(url);
    expect(await points(CIRCUITS)).toEqual(inState('open'));
    app.get(CircuitBreakerInterceptor).reset();
    expect(await points(CIRCUITS)).toEqual(inState('closed'));
  });

  it('makes no series for a path, a query, a name or a custom key', async () => {
    const { points } = startSdk();
    const { url } = await startUpstreamAnswering(200);
    const { api } = await startTracedApp({
      cache: true,
      circuitBreaker: { key: (config) => `${url}${config.url}` },
      axios: { baseURL: url },
    });
    for (let n = 0; n < 20; n++) {
      await api.get(`/${n}/:id?q=${n}`, { httpKit: { name: `call ${n}`, pathParams: { id: n } } });
    }
    expect(await points(DURATION)).toHaveLength(1);
    expect(await points('http_kit.cache.results')).toHaveLength(1);
    expect((await points(CIRCUITS)).map(({ value }) => value)).toEqual([20, 0, 0]);
  });

  it('counts the hosts past the hundredth of a client together', async () => {
    const { points } = startSdk();
    const { api } = await startTracedApp({ dryRun: true });
    for (let n = 0; n < 150; n++) await api.get(`https://tenant-${n}.test/hook`);
    const durations = await points(DURATION);
    expect(durations).toHaveLength(101);
    expect(durations[0]).toMatchObject({ 'server.address': 'tenant-0.test', 'server.port': 443 });
    expect(durations[100]).toMatchObject({ 'server.address': '_OTHER', value: { count: 50 } });
    expect(await points(CIRCUITS)).toHaveLength(303);
  });

  it('reports to an SDK that starts after the app', async () => {
    const { url } = await startUpstreamAnswering(200);
    const { api } = await startTracedApp();
    await api.get(url);
    const { points, spans } = startSdk();
    await api.get(url);
    expect(await points(DURATION)).toMatchObject([{ value: { count: 1 } }]);
    expect(spans()).toHaveLength(1);
  });

  it('counts once when several modules provide the interceptor', async () => {
    @Module({ providers: [OpenTelemetryInterceptor] })
    class FeatureModule {}
    const { points } = startSdk();
    const { url } = await startUpstreamAnswering(503, 200);
    const metadata = { imports: [FeatureModule], providers: [OpenTelemetryInterceptor] };
    await (await startTracedApp({}, metadata)).api.get(url);
    expect(await points('http_kit.retries')).toMatchObject([{ value: 1 }]);
  });

  it('leaves out the clients that a subclass does not name', async () => {
    @Injectable()
    class ShopTelemetry extends OpenTelemetryInterceptor {
      override readonly clients = ['shop'];
    }
    const { points } = startSdk();
    const { url } = await startUpstreamAnswering(503);
    const { api, app } = await startTracedApp(
      { interceptors: [ShopTelemetry] },
      { imports: [HttpKitModule.register({ name: 'shop' })] },
    );
    await failureOf(api.get(url));
    await failureOf(app.get<HttpService>(getHttpServiceToken('shop')).axiosRef.get(url));
    for (const name of [DURATION, CIRCUITS, 'http_kit.retries']) {
      const clients = (await points(name)).map((it) => it['http_kit.client']);
      expect([...new Set(clients)]).toEqual(['shop']);
    }
  });
});
