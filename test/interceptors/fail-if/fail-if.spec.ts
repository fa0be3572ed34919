import { inspect } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import type { AxiosError, AxiosResponse } from 'axios';
import { callOf, ResponseFailedError } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { inTurn, ONE_AT_A_TIME, startAppAgainst } from '../../support/scripted.js';

const failIf = ({ data }: AxiosResponse) => data.ok === false && data.error;
const isReported = ({ code }: AxiosError) => code === 'ERR_RESPONSE_FAILED';
const BUSY = { ok: false, error: 'busy' };
const OK = { ok: true };

describe('failIf', () => {
  it('fails with the reason, the response and the name of the option', async () => {
    const { api, upstream } = await startAppAgainst(inTurn(BUSY, OK), { failIf });

    const error = await failureOf(api.get('/chat'));

    expect(error).toBeInstanceOf(ResponseFailedError);
    expect(error.message).toBe(
      `GET ${upstream.url}/chat was answered 200, but failed: busy (failIf)`,
    );
    expect(error.response.data).toEqual(BUSY);
    expect((await api.get('/chat')).data).toEqual(OK);
  });

  it('may be async, and may say just true', async () => {
    const { api } = await startAppAgainst(inTurn(OK), { failIf: async () => true });

    expect((await failureOf(api.get('/'))).message).toContain('it reports an error');
  });

  it('is not asked about a status that has failed already', async () => {
    const test = jest.fn(() => true);
    const { api } = await startAppAgainst(({ reply }) => reply(404), { failIf: test });

    expect((await failureOf(api.get('/'))).status).toBe(404);
    expect(test).not.toHaveBeenCalled();
  });

  it('prints no secret that the reason quotes', async () => {
    const { api, logged } = await startAppAgainst(inTurn({ session: 'from-response' }), {
      failIf: ({ data, config }) => `${data.session} and ${config.headers['x-api-key']} clash`,
    });

    const error = await failureOf(api.get('/', { headers: { 'x-api-key': 'from-request' } }));

    expect(error.message).toContain('[REDACTED] and [REDACTED] clash');
    expect(inspect([error, logged], { depth: null })).not.toMatch(/from-re/);
  });

  it('gives the caller what it throws, with no retry, and lets the next call go', async () => {
    const bug = new TypeError('bug');
    const { api, upstream } = await startAppAgainst(inTurn(OK), ONE_AT_A_TIME);
    const httpKit = { failIf: () => Promise.reject(bug), retry: { retryIf: () => true } };

    const [error] = await Promise.all([failureOf(api.get('/', { httpKit })), api.get('/')]);

    expect(error).toBe(bug);
    expect(upstream.requests).toHaveLength(2);
  });

  it('closes the stream and frees its slot when it throws', async () => {
    const { api, upstream } = await startAppAgainst(
      ({ n, res, reply }) => (n === 1 ? res.write('a') : reply()),
      ONE_AT_A_TIME,
    );
    const httpKit = { failIf: () => Promise.reject(new Error('bug')) };

    await Promise.all([failureOf(api.get('/', { responseType: 'stream', httpKit })), api.get('/')]);

    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it.each([true, 'yes', {}])('stops start-up when it is %j', async (value) => {
    await expect(startApp({ failIf: value as any })).rejects.toThrow(/failIf.*a function/);
  });
});

describe('a failed 200', () => {
  it('is retried only where retryIf says so, and a POST not even then', async () => {
    const { api } = await startAppAgainst(inTurn(BUSY), { failIf, retry: NO_BACKOFF });
    const httpKit = { retry: { retryIf: isReported } };

    const errors = await Promise.all(
      [api.get('/'), api.get('/', { httpKit }), api.post('/', {}, { httpKit })].map(failureOf),
    );

    expect(errors.map((error) => callOf(error)!.attempts)).toEqual([1, 3, 1]);
  });

  it.each([
    [undefined, 'ERR_RESPONSE_FAILED'],
    [isReported, 'ERR_CIRCUIT_OPEN'],
  ])('opens the circuit only where recordIf says so (%#)', async (recordIf, code) => {
    const { api } = await startAppAgainst(inTurn(BUSY), {
      failIf,
      circuitBreaker: { consecutiveFailures: 2, recordIf },
    });

    await failureOf(api.get('/'));
    await failureOf(api.get('/'));

    expect((await failureOf(api.get('/'))).code).toBe(code);
  });

  it('renews the token where refreshIf says so', async () => {
    let token = 'old';
    const auth = { token: () => token, refresh: () => void (token = 'new'), refreshIf: isReported };
    const { api, upstream } = await startAppAgainst(inTurn(BUSY, OK), { failIf, auth });

    expect((await api.post('/')).data).toEqual(OK);
    expect(upstream.requests.map(({ headers }) => headers.authorization)).toEqual([
      'Bearer old',
      'Bearer new',
    ]);
  });

  it('is never stored', async () => {
    const { api, upstream } = await startAppAgainst(inTurn(BUSY, OK), { failIf, cache: '1m' });

    await failureOf(api.get('/'));

    expect((await api.get('/')).data).toEqual(OK);
    expect(callOf(await api.get('/'))!.cache).toBe('hit');
    expect(upstream.requests).toHaveLength(2);
  });

  it('is not served from what a call without failIf has stored', async () => {
    const { api } = await startAppAgainst(inTurn(BUSY), { failIf, cache: '1m' });

    await api.get('/', { httpKit: { failIf: false } });

    expect((await failureOf(api.get('/'))).code).toBe('ERR_RESPONSE_FAILED');
  });

  it('is not what the 304 of a revalidation is taken for', async () => {
    const { api } = await startAppAgainst(
      ({ n, reply }) =>
        n === 1 ? reply(200, OK, { etag: '"1"', 'cache-control': 'no-cache' }) : reply(304, ''),
      { failIf: ({ data }) => !data.ok, cache: true },
    );

    await api.get('/');

    expect(callOf(await api.get('/'))!.cache).toBe('revalidated');
  });

  it('gives each caller of a shared request an error of its own', async () => {
    const { api, upstream } = await startAppAgainst(inTurn(BUSY), { failIf, dedupe: true });

    const [first, second] = await Promise.all([api.get('/'), api.get('/')].map(failureOf));

    expect(upstream.requests).toHaveLength(1);
    expect(second).toBeInstanceOf(ResponseFailedError);
    expect(second.response.data).toEqual(BUSY);
    expect(second.response.data).not.toBe(first.response.data);
  });
});
