import { inspect } from 'node:util';
import { describe, expect, it, jest } from '@jest/globals';
import type { AxiosError } from 'axios';
import { callOf, problemOf, type ResponseFailedError } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF } from '../../support/app.js';
import { inTurn, startAppAgainst } from '../../support/scripted.js';

const QUERY = { query: 'query GetMe { me { id } }' };
const ME = { data: { me: { id: 1 } } };
const coded = (code: string) => ({ message: `it is ${code}`, extensions: { code } });
const THROTTLED = { errors: [coded('THROTTLED')] };
const isThrottled = (error: AxiosError) =>
  (error as ResponseFailedError).graphqlErrors?.[0]?.extensions?.code === 'THROTTLED';

describe('the errors of a response', () => {
  it('fail the call, and partial data is kept', async () => {
    const body = { ...ME, errors: [coded('A'), coded('B')] };
    const { api } = await startAppAgainst(inTurn(body), { graphql: true });

    const error = await failureOf(api.post('/', QUERY));

    expect(error).toMatchObject({ code: 'ERR_RESPONSE_FAILED', graphqlErrors: body.errors });
    expect(error.message).toMatch(/it is A; it is B \(graphql\)$/);
    expect(error.response.data.data).toEqual(ME.data);
  });

  it.each([ME, { ...ME, errors: [] }, { ...ME, errors: null }, '', 'text'])(
    'are none in %j',
    async (body) => {
      const { api } = await startAppAgainst(inTurn(body), { graphql: true });

      expect((await api.post('/', QUERY)).data).toEqual(body);
    },
  );

  it.each([
    ['a batch', [ME, THROTTLED], 'json'],
    ['a body that is read as text', THROTTLED, 'text'],
    ['a list of nonsense', { errors: [null, 'no'] }, 'json'],
  ] as const)('are found in %s', async (_case, body, responseType) => {
    const { api } = await startAppAgainst(inTurn(body), { graphql: true });

    expect((await failureOf(api.post('/', QUERY, { responseType }))).code).toBe(
      'ERR_RESPONSE_FAILED',
    );
  });

  it('are printed without the secrets that they repeat, and read with them', async () => {
    const errors = [{ message: 'Variable got invalid value "hunter2-x"' }];
    const { api, logged } = await startAppAgainst(inTurn({ errors }), { graphql: true });

    const error = await failureOf(
      api.post('/', { ...QUERY, variables: { password: 'hunter2-x' } }),
    );

    expect(
      inspect([error, { ...error }, logged], { depth: null }) + JSON.stringify(error),
    ).not.toContain('hunter2');
    expect(error.graphqlErrors).toEqual(errors);
  });

  it('can be retried, and can open the circuit', async () => {
    const { api, upstream } = await startAppAgainst(inTurn(THROTTLED, ME, THROTTLED), {
      graphql: true,
      retry: { ...NO_BACKOFF, attempts: 2, methods: ['POST'], retryIf: isThrottled },
      circuitBreaker: { consecutiveFailures: 2, recordIf: isThrottled },
    });

    expect((await api.post('/', QUERY)).data).toEqual(ME);
    await failureOf(api.post('/', QUERY));

    expect((await failureOf(api.post('/', QUERY))).code).toBe('ERR_CIRCUIT_OPEN');
    expect(upstream.requests).toHaveLength(4);
  });

  it('keep it out of the cache', async () => {
    const { api, upstream } = await startAppAgainst(inTurn(THROTTLED, ME), {
      graphql: true,
      cache: '1m',
    });
    const read = () => api.get('/', { params: QUERY });

    await failureOf(read());

    expect([(await read()).data, (await read()).data]).toEqual([ME, ME]);
    expect(upstream.requests).toHaveLength(2);
  });
});

describe('UNAUTHENTICATED', () => {
  async function start(data: unknown, ...later: unknown[]) {
    let token = 0;
    const refresh = jest.fn(() => void token++);
    const auth = { token: () => `token-${token}`, refresh };
    const refusal = { data, errors: [coded('UNAUTHENTICATED')] };
    return {
      refresh,
      ...(await startAppAgainst(inTurn(refusal, ...later), { graphql: true, auth })),
    };
  }

  it.each([undefined, null, { me: null }])(
    'with data %j renews the token and replays',
    async (data) => {
      const { api, upstream } = await start(data, ME);

      expect((await api.post('/', QUERY)).data).toEqual(ME);
      expect(upstream.requests[1]!.headers.authorization).toBe('Bearer token-1');
    },
  );

  it('with partial data is not replayed', async () => {
    const { api, refresh } = await start({ pay: { id: 1 }, me: null }, ME);

    expect((await failureOf(api.post('/', QUERY))).status).toBe(200);
    expect(refresh).not.toHaveBeenCalled();
  });

  it('after the replay reaches the caller as a 401', async () => {
    const { api, upstream } = await start(null);

    const error = await failureOf(api.post('/', QUERY));

    expect([error.status, error.response.status, problemOf(error)]).toEqual([
      401,
      200,
      'CLIENT_ERROR',
    ]);
    expect(upstream.requests).toHaveLength(2);
  });
});

describe('the name of a call', () => {
  it.each([
    [{ data: QUERY }, 'GetMe'],
    [{ data: JSON.stringify(QUERY) }, 'GetMe'],
    [{ data: QUERY.query }, 'GetMe'],
    [{ params: QUERY }, 'GetMe'],
    [{ params: new URLSearchParams(QUERY) }, 'GetMe'],
    [{ data: { query: 'query A { a } query B { b }', operationName: 'B' } }, 'B'],
    [
      {
        data: {
          query: '# query Old\nfragment F on T { a(c: "#fff") } mutation Pay($id: ID) { ...F }',
        },
      },
      'Pay',
    ],
    [{ data: [QUERY, { query: 'query Cart { cart }' }] }, 'GetMe,Cart'],
    [{ data: { query: '{ search(text: "} query Fake") }' } }, undefined],
    [{ data: QUERY, httpKit: { name: 'mine' } }, 'mine'],
  ])('for %j is %s', async (config, name) => {
    const { api } = await startAppAgainst(inTurn(ME), { graphql: true });

    expect(callOf(await api.request({ method: 'POST', url: '/', ...config }))!.name).toBe(name);
  });

  it('is in its log record', async () => {
    const { api, logged } = await startAppAgainst(inTurn(ME), {
      graphql: true,
      logging: { format: 'json' },
    });

    await api.post('/', QUERY);

    expect(logged.at(-1)!.message.name).toBe('GetMe');
  });
});
