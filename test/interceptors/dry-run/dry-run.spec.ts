import { text } from 'node:stream/consumers';
import { expect, it } from '@jest/globals';
import { callOf, type HttpKitRequestConfig } from 'nestjs-http-kit';
import { z } from 'zod';
import { failureOf, startApp } from '../../support/app.js';
import { inTurn, ONE_AT_A_TIME, startAppAgainst } from '../../support/scripted.js';

const Order = z.object({ id: z.number() });

it('answers 200 and logs the call, but sends nothing', async () => {
  const { api, upstream, logged, events } = await startAppAgainst(inTurn({}), { dryRun: true });

  expect(await api.delete('/orders/7')).toMatchObject({ status: 200, data: '' });
  expect(upstream.requests).toHaveLength(0);
  expect(logged.at(-1)!.message).toContain(`DELETE ${upstream.url}/orders/7 200`);
  expect(events.map(({ type }) => type)).toEqual(['request', 'response']);
});

it('shows its function the request as it would have been sent', async () => {
  const dryRun = async ({ url, data, headers }: HttpKitRequestConfig) => [
    url,
    data,
    headers.get('authorization'),
  ];
  const { api } = await startAppAgainst(undefined, { dryRun, auth: { token: () => 'abc' } });

  const { data } = await api.put('/orders/:id', { a: 1 }, { httpKit: { pathParams: { id: 7 } } });

  expect(data).toEqual(['/orders/7', '{"a":1}', 'Bearer abc']);
});

it('gives an empty body of the type that was asked for', async () => {
  const { api } = await startAppAgainst(undefined, { dryRun: true, ...ONE_AT_A_TIME });

  expect(await text((await api.get('/', { responseType: 'stream' })).data)).toBe('');
  expect((await api.get('/', { responseType: 'arraybuffer' })).data).toEqual(Buffer.alloc(0));
});

it('checks the request, and the answer only if a function gave it', async () => {
  const validate = { body: Order, response: Order };
  const { api } = await startAppAgainst(undefined, {
    dryRun: true,
    validate,
    failIf: ({ data }) => !data.id,
  });
  const answering = (data: object) => api.post('/', { id: 1 }, { httpKit: { dryRun: () => data } });

  expect((await failureOf(api.post('/', {}))).phase).toBe('body');
  expect((await api.post('/', { id: 1 })).status).toBe(200);
  expect((await failureOf(answering({ id: 'x' }))).phase).toBe('response');
  expect((await failureOf(answering({}))).code).toBe('ERR_RESPONSE_FAILED');
});

it.each([undefined, () => 'user'])('neither fills nor reads the cache (%#)', async (key) => {
  const { api } = await startAppAgainst(inTurn({ id: 1 }), {
    cache: { ttl: '1m', key },
    validate: { response: Order },
  });
  const read = async (dryRun: boolean) => (await api.get('/', { httpKit: { dryRun } })).data;

  const results = [await read(true), await read(true), await read(false), await read(true)];

  expect(results).toEqual(['', '', { id: 1 }, '']);
});

it.each([undefined, () => 'user'])(
  'shares no answer with another kind of call (%#)',
  async (key) => {
    const { api } = await startAppAgainst(inTurn('real'), { dedupe: { key } });

    const responses = await Promise.all(
      [() => 'a', () => 'b', false].map((dryRun) => api.get('/', { httpKit: { dryRun } })),
    );

    expect(responses.map(({ data }) => data)).toEqual(['a', 'b', 'real']);
  },
);

it('passes a response schema for identical calls at once', async () => {
  const { api } = await startAppAgainst(undefined, {
    dryRun: true,
    dedupe: true,
    validate: { response: Order },
  });

  const responses = await Promise.all([api.get('/'), api.get('/')]);

  expect(responses.map(({ status }) => status)).toEqual([200, 200]);
});

it('can be turned off for one route', async () => {
  const routes = { 'GET /*': { dryRun: false } };
  const { api, upstream } = await startAppAgainst(inTurn({}), { dryRun: 'true', routes });

  await api.post('/orders');
  await api.get('/orders');

  expect(upstream.requests.map(({ method }) => method)).toEqual(['GET']);
});

it('gives the caller what its function throws, and lets the next call go', async () => {
  const bug = new Error('bug');
  const { api } = await startAppAgainst(undefined, { dryRun: true, ...ONE_AT_A_TIME });

  const [error, next] = await Promise.all([
    failureOf(api.get('/', { httpKit: { dryRun: () => Promise.reject(bug) } })),
    api.get('/'),
  ]);

  expect(error).toBe(bug);
  expect(callOf(next)!.attempts).toBe(1);
});

it('is ended by the time limit while its function hangs', async () => {
  const { api } = await startAppAgainst(undefined, {
    dryRun: () => new Promise(() => {}),
    timeout: 1,
    retry: false,
  });

  expect((await failureOf(api.get('/'))).code).toBe('ETIMEDOUT');
});

it('stops start-up on anything but a boolean or a function', async () => {
  await expect(startApp({ dryRun: { id: 1 } as any })).rejects.toThrow(
    /dryRun.*true, false or a function/,
  );
});

it('gives each of two deduplicated calls a placeholder that no schema is asked about', async () => {
  const { api } = await startAppAgainst(undefined, {
    dryRun: true,
    dedupe: { key: () => 'ann' },
    validate: { response: () => false },
  });

  const responses = await Promise.all([api.get('/'), api.get('/')]);
  expect(responses.map(({ status }) => status)).toEqual([200, 200]);
});
