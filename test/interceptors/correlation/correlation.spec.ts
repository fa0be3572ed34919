import { AsyncLocalStorage } from 'node:async_hooks';
import { describe, expect, it } from '@jest/globals';
import { callOf } from 'nestjs-http-kit';
import { failureOf, startApp } from '../../support/app.js';
import { startUpstreamAnswering, type Upstream } from '../../support/upstream.js';

const idsAt = ({ requests }: Upstream) => requests.map(({ headers }) => headers['x-request-id']);

describe('correlation', () => {
  it('sends nothing outside of a request', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api } = await startApp({ correlation: true });
    await api.get(upstream.url);
    expect(idsAt(upstream)).toEqual([undefined]);
  });

  it('asks id() once for a call, sends it with every attempt, and logs it', async () => {
    const upstream = await startUpstreamAnswering(503, 200);
    let asked = 0;
    const { api, logged } = await startApp({
      correlation: { id: () => `job-${++asked}` },
      retry: { backoff: { delay: 0 } },
    });
    await api.get(upstream.url, { headers: Object.freeze({}) });
    expect(idsAt(upstream)).toEqual(['job-1', 'job-1']);
    expect(logged[0]!.message).toContain('id=job-1');
  });

  it.each([
    ['a line break', 'a\r\nx-admin: 1'],
    ['too long', 'a'.repeat(129)],
    ['not Latin', '注文'],
    ['an object', {}],
    ['NaN', NaN],
  ])('leaves out an id that is %s', async (_, id) => {
    const upstream = await startUpstreamAnswering(200);
    const { api } = await startApp({ correlation: { id: () => id as string } });
    await api.get(upstream.url);
    expect(idsAt(upstream)).toEqual([undefined]);
  });

  it("lets the caller's own header stand, and one call opt out", async () => {
    const upstream = await startUpstreamAnswering(200);
    const { api, logged } = await startApp({ correlation: { id: () => 'job-1' } });
    await api.get(upstream.url, { headers: { 'X-Request-Id': 'own' } });
    await api.get(upstream.url, { headers: { 'x-request-id': false } });
    await api.get(upstream.url, { httpKit: { correlation: false } });
    expect(idsAt(upstream)).toEqual(['own', undefined, undefined]);
    expect(logged.map(({ message }) => /id=(\S+)/.exec(message)?.[1])).toEqual([
      'own',
      'job-1',
      undefined,
    ]);
  });

  it('sends the id of the present request when an earlier call is replayed', async () => {
    const upstream = await startUpstreamAnswering(400, 200);
    const job = new AsyncLocalStorage<string>();
    const { api } = await startApp({ correlation: { id: () => job.getStore() } });
    const error = await job.run('job-1', () => failureOf(api.get(upstream.url)));
    await job.run('job-2', () => api.request(error.config));
    expect(idsAt(upstream)).toEqual(['job-1', 'job-2']);
  });

  it('keeps no request from being shared, under any name of the header', async () => {
    const upstream = await startUpstreamAnswering(200);
    let asked = 0;
    const { api, logged } = await startApp({
      correlation: { header: 'X-Flow', id: () => `job-${++asked}` },
      cache: '1m',
    });
    await api.get(upstream.url);
    expect(callOf(await api.get(upstream.url))!.cache).toBe('hit');
    expect(upstream.requests.map(({ headers }) => headers['x-flow'])).toEqual(['job-1']);
    expect(logged[1]!.message).toContain('id=job-2');
  });

  it('rejects the call with what id() throws', async () => {
    const upstream = await startUpstreamAnswering(200);
    const thrown = new Error('no context');
    const id = () => {
      throw thrown;
    };
    const { api } = await startApp({ correlation: { id } });
    expect(await failureOf(api.get(upstream.url))).toBe(thrown);
  });

  it('stops start-up for a bad header name', async () => {
    await expect(startApp({ correlation: { header: 'a b' } })).rejects.toThrow(
      'correlation.header',
    );
  });
});
