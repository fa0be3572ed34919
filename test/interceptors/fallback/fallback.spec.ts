import { describe, expect, it, jest } from '@jest/globals';
import axios from 'axios';
import { callOf, CircuitBreakerInterceptor } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { until } from '../../support/manual-clock.js';
import {
  closedUrl,
  interceptorOf,
  startScene,
  statusInPath,
  type RootOptions,
} from '../../support/scene.js';

const start = (options: RootOptions = {}) =>
  startScene({ fallback: (error) => error.code, retry: false, ...options }, statusInPath);

describe('fallback', () => {
  it('gives the data of a marked 200, once the retries are over', async () => {
    const fallback = async ({ status }: any) => ({ spare: status });
    const { api, events } = await start({ fallback, retry: NO_BACKOFF });
    const response = await api.get('/503');
    expect([response.status, response.data]).toEqual([200, { spare: 503 }]);
    expect(callOf(response)).toMatchObject({ fallback: true, attempts: 3 });
    const types = events.map(({ type }) => type);
    expect(types).toEqual(['request', 'retry', 'retry', 'fallback', 'response']);
  });

  it('answers for a network error and for a refusal', async () => {
    const { api, app, upstream } = await start();
    expect((await api.get(await closedUrl())).data).toBe('ECONNREFUSED');
    app.get(CircuitBreakerInterceptor).trip(upstream.url);
    expect((await api.get('/200')).data).toBe('ERR_CIRCUIT_OPEN');
  });

  it.each([100, { total: 100 }])('answers after a timeout of %j', async (timeout) => {
    const { api, upstream, clock } = await start({ timeout, fallback: async () => 'spare' });
    const call = api.get('/slow');
    await upstream.request(1);
    clock.advance(100);
    expect((await call).data).toBe('spare');
  });

  it('leaves a success, a 4xx, a failed validation and a bug alone', async () => {
    const bug = new Error('bug');
    const buggy = interceptorOf('call', (config, next) =>
      config.url === '/bug' ? Promise.reject(bug) : next(config),
    );
    const { api } = await start({ interceptors: [buggy] });
    expect(callOf(await api.get('/200'))?.fallback).toBeUndefined();
    for (const status of [400, 401, 404, 408, 429])
      expect((await failureOf(api.get(`/${status}`))).status).toBe(status);
    const httpKit = { validate: { response: () => false } };
    expect((await failureOf(api.get('/200', { httpKit }))).code).toBe('ERR_VALIDATION');
    expect(await failureOf(api.get('/bug'))).toBe(bug);
  });

  it('lets handleIf decide, but never about a cancel', async () => {
    const handleIf = async ({ status }: any) => status !== 503;
    const { api } = await start({ fallback: { handler: () => null, handleIf } });
    expect((await api.get('/404')).data).toBeNull();
    expect((await failureOf(api.get('/503'))).status).toBe(503);
    const cancelled = api.get('/200', { signal: AbortSignal.abort() });
    expect(axios.isCancel(await failureOf(cancelled))).toBe(true);
  });

  it('passes on what the handler throws', async () => {
    const thrown = new Error('no spare');
    const { api, eventsOf } = await start({ fallback: () => Promise.reject(thrown) });
    expect(await failureOf(api.get('/503'))).toBe(thrown);
    expect(eventsOf('fallback')).toEqual([]);
  });

  it('ends at once when the call is cancelled while the handler runs', async () => {
    const fallback = jest.fn(() => new Promise(() => {}));
    const { api } = await start({ fallback });
    const controller = new AbortController();
    const failure = failureOf(api.get('/503', { signal: controller.signal }));
    await until(() => fallback.mock.calls.length);
    controller.abort();
    expect(axios.isCancel(await failure)).toBe(true);
  });

  it('destroys the stream of the response that it replaces', async () => {
    const { api, upstream } = await start();
    const call = api.get('/slow', { responseType: 'stream' });
    const { res, aborted } = await upstream.request(1);
    res.writeHead(503).write('x');
    await call;
    expect(await aborted).toBe(true);
  });

  it('is not cached, and still counts against the circuit', async () => {
    const { api } = await start({ cache: '1m', circuitBreaker: { consecutiveFailures: 1 } });
    expect((await api.get('/503')).data).toBe('ERR_BAD_RESPONSE');
    expect((await api.get('/503')).data).toBe('ERR_CIRCUIT_OPEN');
  });

  it('runs the handler of each caller of a shared request', async () => {
    const { api, upstream } = await start({ dedupe: true });
    const calls = ['a', 'b'].map((own) => api.get('/503', { httpKit: { fallback: () => own } }));
    expect((await Promise.all(calls)).map(({ data }) => data)).toEqual(['a', 'b']);
    expect(upstream.requests).toHaveLength(1);
  });

  describe('whose handler makes a call', () => {
    it('does not fall back to the same handler again', async () => {
      let runs = 0;
      const scene: any = await start({
        fallback: () => (++runs > 5 ? 'a loop' : scene.api.get('/502')),
      });
      expect((await failureOf(scene.api.get('/503'))).status).toBe(502);
      expect(runs).toBe(1);
    });

    it('still falls back to another handler', async () => {
      const scene: any = await start({
        fallback: async () => (await scene.api.get('/502')).data,
        routes: { '/502': { fallback: () => 'last resort' } },
      });
      expect((await scene.api.get('/503')).data).toBe('last resort');
    });
  });

  it.each([
    [true, /fallback\.handler/],
    [[], /fallback.*function/],
  ])('stops start-up for %j', async (fallback: any, message) => {
    await expect(startApp({ fallback })).rejects.toThrow(message);
  });
});
