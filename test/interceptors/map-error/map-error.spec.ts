import { expect, it, jest } from '@jest/globals';
import { NotFoundException } from '@nestjs/common';
import { isRedactedError, redactError } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { ONE_AT_A_TIME, startAppAgainst } from '../../support/scripted.js';
import type { Received } from '../../support/upstream.js';

const noCredit = ({ reply }: Received) => reply(402, { code: 'NO_CREDIT' });
const naming = (keys: string[]) =>
  Object.fromEntries(keys.map((key) => [key, () => new Error(key)]));
const KEYS = ['NO_CREDIT', '402', 'ERR_BAD_REQUEST', '4xx', 'default'];

it.each(KEYS)('prefers the key %s to all that follow it', async (key) => {
  const mapError = naming([...KEYS.slice(KEYS.indexOf(key)).reverse(), '5xx', '404']);
  const { api } = await startAppAgainst(noCredit, { mapError });

  expect((await failureOf(api.get('/'))).message).toBe(key);
});

it.each(['constructor', '__proto__', 'default', { a: 1 }, null])(
  'goes by the status when data.code is %j',
  async (code) => {
    const { api } = await startAppAgainst(({ reply }) => reply(400, { code }), {
      mapError: naming(['400', 'default']),
    });

    expect((await failureOf(api.get('/'))).message).toBe('400');
  },
);

it('goes by data.code even where errors are stripped', async () => {
  const { api } = await startAppAgainst(noCredit, {
    mapError: naming(KEYS),
    redaction: { errors: 'strip' },
  });

  expect((await failureOf(api.get('/'))).message).toBe('NO_CREDIT');
});

it("maps the kit's own errors by their code", async () => {
  const { api } = await startAppAgainst(undefined, {
    mapError: naming(['ETIMEDOUT', 'ERR_VALIDATION']),
    timeout: { total: 5 },
  });

  expect((await failureOf(api.get('/'))).message).toBe('ETIMEDOUT');
  expect(
    (await failureOf(api.get('/', { httpKit: { validate: { query: () => false } } }))).message,
  ).toBe('ERR_VALIDATION');
});

it('keeps the error when the first key that fits gives undefined, or none fits', async () => {
  const { api } = await startAppAgainst(noCredit, { mapError: naming(['5xx']) });
  const httpKit = { mapError: { 402: () => undefined, ...naming(['default']) } };

  expect((await failureOf(api.get('/'))).status).toBe(402);
  expect((await failureOf(api.get('/', { httpKit }))).status).toBe(402);
});

it('throws the very exception, with its body intact', async () => {
  const exception = new NotFoundException('No such order');
  const { api } = await startAppAgainst(noCredit, { mapError: { 402: async () => exception } });

  expect(await failureOf(api.get('/'))).toBe(exception);
  expect(exception.getResponse()).toEqual({
    statusCode: 404,
    error: 'Not Found',
    message: 'No such order',
  });
});

it('merges the keys of the layers, and can be turned off', async () => {
  const routes = { '/own': { mapError: naming(['4xx']) }, '/other': { mapError: naming(['404']) } };
  const { api } = await startAppAgainst(noCredit, { mapError: naming(['default']), routes });

  expect((await failureOf(api.get('/own'))).message).toBe('4xx');
  expect((await failureOf(api.get('/other'))).message).toBe('default');
  expect((await failureOf(api.get('/own', { httpKit: { mapError: false } }))).status).toBe(402);
});

it('runs once, after the retries, and the log has the true failure', async () => {
  const mapper = jest.fn(() => new Error('mapped'));
  const { api, logged } = await startAppAgainst(({ reply }) => reply(503), {
    mapError: { '5xx': mapper },
    retry: NO_BACKOFF,
  });

  await failureOf(api.get('/'));

  expect(mapper).toHaveBeenCalledTimes(1);
  expect(logged.at(-1)!.message).toMatch(/503.*3 attempts/);
});

it("leaves cancels and the app's own errors alone", async () => {
  const bug = new Error('bug');
  const { api } = await startAppAgainst(({ reply }) => reply(), {
    mapError: naming(['ERR_CANCELED', 'default']),
  });

  expect((await failureOf(api.get('/', { signal: AbortSignal.abort() }))).code).toBe(
    'ERR_CANCELED',
  );
  expect(await failureOf(api.get('/', { httpKit: { failIf: () => Promise.reject(bug) } }))).toBe(
    bug,
  );
});

it('makes every failure the plain redacted object with { default: redactError }', async () => {
  const { api } = await startAppAgainst(noCredit, { mapError: { default: redactError } });

  const error = await failureOf(api.post('/', { card: '4111' }, { params: { q: 'private' } }));

  expect(isRedactedError(error)).toBe(true);
  expect(error.response.statusCode).toBe(402);
  expect(JSON.stringify(error)).not.toMatch(/"card"|private|NO_CREDIT/);
});

it('gives the caller what a mapper throws, and lets the next calls go', async () => {
  const bug = new TypeError('bug');
  const mapError = {
    default: () => {
      throw bug;
    },
  };
  const { api } = await startAppAgainst(noCredit, { mapError, ...ONE_AT_A_TIME });

  const errors = await Promise.all([api.get('/'), api.get('/'), api.get('/')].map(failureOf));

  expect(errors.filter((error) => error === bug)).toHaveLength(3);
});

it('lets a mapper make a call in the series of its own call', async () => {
  const { api } = await startAppAgainst(
    ({ url, reply }) => reply(url === '/why' ? 200 : 400, 'closed'),
    ONE_AT_A_TIME,
  );
  const mapError = { 400: async () => new Error((await api.get('/why')).data) };

  expect((await failureOf(api.get('/', { httpKit: { mapError } }))).message).toBe('closed');
});

it('closes the stream of an error that it replaces', async () => {
  const { api, upstream } = await startAppAgainst(({ res }) => res.writeHead(404).write('a'), {
    mapError: naming(['404']),
  });

  await failureOf(api.get('/', { responseType: 'stream' }));

  expect(await upstream.requests[0]!.aborted).toBe(true);
});

it.each([
  [{ 404: new NotFoundException() }, /mapError\.404.*a function/],
  [() => {}, /mapError.*an object of functions/],
])('stops start-up on a wrong option (%#)', async (mapError, message) => {
  await expect(startApp({ mapError } as any)).rejects.toThrow(message);
});

it('does not map the failure of a call that the mapper itself makes', async () => {
  const mapper = async () =>
    new Error(`reported: ${(await failureOf(api.post('/report'))).status}`);
  const { api, upstream } = await startAppAgainst(noCredit, { mapError: { default: mapper } });

  expect((await failureOf(api.get('/'))).message).toBe('reported: 402');
  expect(upstream.requests).toHaveLength(2);
});
