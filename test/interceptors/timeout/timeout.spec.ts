import { once } from 'node:events';
import { PassThrough } from 'node:stream';
import { text } from 'node:stream/consumers';
import { describe, expect, it } from '@jest/globals';
import axios, { type AxiosRequestConfig } from 'axios';
import NodeFormData from 'form-data';
import { callOf, problemOf } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { until } from '../../support/manual-clock.js';
import { answering, interceptorOf, TRANSPORTS } from '../../support/scene.js';
import { startUpstream } from '../../support/upstream.js';

describe.each(TRANSPORTS)('timeout on %s', (_name, start) => {
  describe('the limit of an attempt', () => {
    it('is 30 s by default, aborts the request and names its option', async () => {
      const { api, clock, upstream, eventsOf } = await start({ retry: false });
      const failure = failureOf(api.get('/slow'));
      const request = await upstream.request(1);
      expect(clock.waits).toEqual([30_000]);
      clock.advance(30_000);

      const error = await failure;
      expect(error.code).toBe('ETIMEDOUT');
      expect(error.message).toBe(`GET ${upstream.url}/slow timed out after 30s (timeout.attempt)`);
      expect(axios.isAxiosError(error)).toBe(true);
      expect(problemOf(error)).toBe('TIMEOUT_ERROR');
      expect(await request.aborted).toBe(true);
      expect(eventsOf('timeout').map((event) => event.error)).toEqual([error]);
    });

    it('ends a body that trickles for ever, as a timeout and not a cancel', async () => {
      const { api, clock, upstream, eventsOf } = await start({ timeout: 200, retry: false });
      const failure = failureOf(api.get('/'));
      const { res, aborted } = await upstream.request(1);
      for (let byte = 0; byte < 5; byte++) {
        await new Promise((written) => res.write('x', written));
        clock.advance(40);
      }

      const error = await failure;
      expect([error.code, axios.isCancel(error)]).toEqual(['ETIMEDOUT', false]);
      expect(await aborted).toBe(true);
      expect(eventsOf('cancelled')).toEqual([]);
    });

    it('gives the second attempt a full limit of its own', async () => {
      const { api, clock, upstream } = await start({ timeout: '1s', retry: NO_BACKOFF });
      const call = api.get('/');
      const first = await upstream.request(1);
      clock.advance(1000);
      const second = await upstream.request(2);
      clock.advance(999);
      second.reply();

      expect(callOf(await call)?.attempts).toBe(2);
      expect(await first.aborted).toBe(true);
      expect(clock.waits).toEqual([]);
    });

    it('grows by attemptFactor on each retry', async () => {
      const timeout = { attempt: 100, attemptFactor: '2' };
      const { api, clock, upstream } = await start({ timeout, retry: NO_BACKOFF });
      const failure = failureOf(api.get('/'));
      for (const [index, limit] of [100, 200, 400].entries()) {
        await upstream.request(index + 1);
        expect(clock.waits).toEqual([limit]);
        clock.advance(limit);
      }
      expect((await failure).message).toContain('after 400ms');
    });

    it('does not send a POST again that has timed out', async () => {
      const { api, clock, upstream } = await start({ timeout: 100, retry: NO_BACKOFF });
      const failure = failureOf(api.post('/', { a: 1 }));
      await upstream.request(1);
      clock.advance(100);
      expect(callOf(await failure)?.attempts).toBe(1);
    });

    it('does not count the wait for a bulkhead slot', async () => {
      const { api, clock, upstream } = await start({ timeout: 100, bulkhead: 1 });
      const calls = [api.get('/', { httpKit: { timeout: false } }), api.get('/')];
      const first = await upstream.request(1);
      clock.advance(5000);
      first.reply();
      (await upstream.request(2)).reply();
      expect((await Promise.all(calls)).map((it) => callOf(it)?.attempts)).toEqual([1, 1]);
    });
  });

  describe('the default limit', () => {
    const withField = <T extends { append(name: string, value: string): void }>(form: T) => {
      form.append('a', '1');
      return form;
    };
    it.each<[string, () => AxiosRequestConfig]>([
      ["axios's own timeout", () => ({ timeout: 600_000 })],
      ['a stream', () => ({ data: new PassThrough().end('x') })],
      ['a FormData', () => ({ data: withField(new FormData()) })],
      ['a form-data', () => ({ data: withField(new NodeFormData()) })],
      ['timeout: false', () => ({ httpKit: { timeout: false } })],
    ])('skips a call with %s', async (_what, config) => {
      const { api, clock, upstream } = await start();
      const call = api.request({ method: 'POST', url: '/', ...config() });
      const request = await upstream.request(1);
      expect(clock.waits).toEqual([]);
      request.reply();
      expect((await call).status).toBe(200);
    });

    it("takes axios's timeout: 0 for not set", async () => {
      const { api, clock, upstream } = await start();
      const call = api.get('/', { timeout: 0 });
      const request = await upstream.request(1);
      expect(clock.waits).toEqual([30_000]);
      request.reply();
      await call;
    });

    it('gives way to a limit that is set, which covers an upload that never ends', async () => {
      const { api, clock } = await start({ timeout: '2s' });
      const body = new PassThrough();
      body.write('x');
      const failure = failureOf(api.put('/', body));
      await until(() => body.readableLength === 0);
      clock.advance(2000);
      expect((await failure).code).toBe('ETIMEDOUT');
    });
  });

  describe('the total limit', () => {
    it('covers all attempts, and is not retried', async () => {
      const timeout = { attempt: 100, total: 150 };
      const { api, clock, upstream, eventsOf } = await start({ timeout, retry: NO_BACKOFF });
      const failure = failureOf(api.get('/'));
      await upstream.request(1);
      clock.advance(100);
      const second = await upstream.request(2);
      clock.advance(50);

      const error = await failure;
      expect(error.message).toContain('after 150ms (timeout.total)');
      expect(callOf(error)?.attempts).toBe(2);
      expect(await second.aborted).toBe(true);
      expect(eventsOf('timeout')).toHaveLength(2);
      expect(clock.waits).toEqual([]);
    });

    it.each([
      ['a bulkhead', { bulkhead: 1 }],
      ['a series', { series: 'serial' }],
      ['a shared request', { dedupe: true }],
    ] as const)('covers the wait for %s, and spares the call ahead', async (_what, options) => {
      const { api, clock, upstream } = await start(options);
      const ahead = api.get('/');
      const failure = failureOf(api.get('/', { httpKit: { timeout: { total: 100 } } }));
      const request = await upstream.request(1);
      clock.advance(100);
      expect((await failure).code).toBe('ETIMEDOUT');
      request.reply();
      await ahead;
      expect(upstream.requests).toHaveLength(1);
    });

    it('covers an interceptor that never returns', async () => {
      const interceptors = [interceptorOf('call', () => new Promise(() => {}))];
      const { api, clock } = await start({ timeout: { total: 100 }, interceptors });
      const failure = failureOf(api.get('/'));
      await until(() => clock.waits.length);
      clock.advance(100);
      expect((await failure).code).toBe('ETIMEDOUT');
    });
  });

  it('ends both limits at the headers of a stream response', async () => {
    const { api, clock, upstream } = await start({ timeout: { attempt: 100, total: 200 } });
    const call = api.get('/', { responseType: 'stream' });
    const { res } = await upstream.request(1);
    res.write('a');
    const { data } = await call;
    clock.advance(60_000);
    res.end('b');
    expect(await text(data)).toBe('ab');
  });

  it("leaves the caller's signal able to end a stream response", async () => {
    const { api, upstream } = await start({ timeout: { total: 200 } }, ({ res }) => res.write('a'));
    const controller = new AbortController();
    const { data } = await api.get('/', { responseType: 'stream', signal: controller.signal });
    const failed = once(data, 'error');
    controller.abort();
    expect(axios.isCancel((await failed)[0])).toBe(true);
    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it('leaves no timer behind a call that has ended', async () => {
    const { api, clock } = await start({ timeout: { total: '1m' } }, answering(200, 404));
    await api.get('/');
    await failureOf(api.get('/'));
    expect(clock.waits).toEqual([]);
  });
});

describe('timeout', () => {
  it('fires on the real clock', async () => {
    const { url } = await startUpstream();
    const { api } = await startApp({ timeout: '20ms', retry: false });
    expect((await failureOf(api.get(url))).code).toBe('ETIMEDOUT');
  });

  it('takes a limit beyond what a Node timer can hold', async () => {
    const { url } = await startUpstream(({ reply }) => setTimeout(reply, 20));
    const { api } = await startApp({ timeout: '30d', retry: false });
    expect((await api.get(url)).status).toBe(200);
  });

  it.each([
    [0, /timeout.*0.*above 0/],
    ['soon', /timeout.*soon.*duration/],
    [{ totl: '1s' }, /totl.*total/],
    [{ attemptFactor: 0 }, /timeout\.attemptFactor/],
  ])('stops start-up for %j', async (timeout: any, message) => {
    await expect(startApp({ timeout })).rejects.toThrow(message);
  });
});
