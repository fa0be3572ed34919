import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import { callOf, HttpValidationError, type ValidateOptions } from 'nestjs-http-kit';
import * as v from 'valibot';
import { z } from 'zod';
import { failureOf, startApp } from '../../support/app.js';
import { inTurn, ONE_AT_A_TIME, startAppAgainst } from '../../support/scripted.js';

const Order = z.object({ id: z.number() });
const JSON_TYPE = { 'content-type': 'application/json' };
const checking = (validate: ValidateOptions) => ({ httpKit: { validate } });

describe('a response without a body', () => {
  it.each([204, 200])('with status %i succeeds, unless the schema demands one', async (status) => {
    const { api } = await startAppAgainst(({ reply }) => reply(status, '', JSON_TYPE));

    expect((await api.get('/')).status).toBe(status);
    expect((await api.get('/', checking({ response: Order.optional() }))).data).toBeUndefined();
    expect((await api.get('/', checking({ response: z.void() }))).status).toBe(status);
    const error = await failureOf(api.get('/', checking({ response: Order })));
    expect(error.issues).toEqual([{ path: [], message: 'the body was empty' }]);
  });

  it('is empty text where text was asked for', async () => {
    const { api } = await startAppAgainst(inTurn(''));

    const { data } = await api.get('/', {
      responseType: 'text',
      ...checking({ response: z.string() }),
    });

    expect(data).toBe('');
  });
});

describe('a response that is not JSON', () => {
  it.each([
    ['JSON that is cut short', '{"id": 7, "items": [', 'application/json'],
    ["a proxy's page", '<html><body>Sign in</body></html>', 'text/html'],
    ['a page that claims to be JSON', '<html></html>', 'application/json'],
    ['words that claim to be JSON', 'Bad Gateway', 'application/json'],
    ['plain text', 'upstream connect error', 'text/plain'],
  ])('says so for %s', async (_case, body, type) => {
    const { api } = await startAppAgainst(({ reply }) =>
      reply(200, body, { 'content-type': type }),
    );

    const error = await failureOf(api.get('/', checking({ response: Order })));

    expect(error.code).toBe('ERR_VALIDATION');
    expect(error.message).toContain(`the body was not JSON (${type}, ${body.length} bytes)`);
    expect(error.response.data).toBe(body);
  });

  it('does not say so of a JSON string', async () => {
    const { api } = await startAppAgainst(({ reply }) => reply(200, '"seven"', JSON_TYPE));

    const error = await failureOf(api.get('/', checking({ response: Order })));

    expect(error.message).not.toContain('not JSON');
  });

  it('may pass a schema of text, whose issues are kept', async () => {
    const { api } = await startAppAgainst(inTurn('pong', 'busy'));
    const config = checking({ response: z.literal('pong') });

    expect((await api.get('/', config)).data).toBe('pong');
    expect((await failureOf(api.get('/', config))).message).toContain('expected "pong"');
  });
});

describe('a function', () => {
  it.each([
    ['returns false', () => false, 'the validator returned false'],
    ['resolves to false', async () => false, 'the validator returned false'],
    ['throws', () => JSON.parse('{'), 'JSON'],
    ['rejects', () => Promise.reject(new Error('no id')), 'no id'],
    ['rejects with no words', () => Promise.reject(new Error()), 'the validator threw'],
  ])('fails when it %s', async (_case, body, message) => {
    const { api, upstream } = await startAppAgainst(inTurn({}));

    const error = await failureOf(api.post('/', {}, checking({ body })));

    expect(error.issues).toEqual([{ path: [], message: expect.stringContaining(message) }]);
    expect(upstream.requests).toHaveLength(0);
  });

  it.each([true, undefined, { other: 1 }])(
    'lets the data through when it returns %j',
    async (result) => {
      const { api } = await startAppAgainst(inTurn({ id: 7 }));

      expect((await api.get('/', checking({ response: () => result }))).data).toEqual({ id: 7 });
    },
  );

  it.each([
    ['zod', (data: unknown) => Order.parse(data)],
    ['valibot', (data: unknown) => v.parse(v.object({ id: v.number() }), data)],
  ])("gives the paths of what %s's parse throws", async (_library, response) => {
    const { api } = await startAppAgainst(inTurn({ id: '7' }));

    const error = await failureOf(api.get('/', checking({ response })));

    expect(error.issues).toEqual([{ path: ['id'], message: expect.stringContaining('number') }]);
  });
});

describe('the query', () => {
  const Page = z.object({
    page: z.coerce.number().default(1),
    tag: z.array(z.string()).optional(),
  });

  it("gets the schema's defaults when the call has none", async () => {
    const { api, upstream } = await startAppAgainst(inTurn({}));

    await api.get('/', checking({ query: Page }));

    expect(upstream.requests[0]!.url).toBe('/?page=1');
  });

  it('keeps the form of URLSearchParams', async () => {
    const { api, upstream } = await startAppAgainst(inTurn({}));
    const query = Page.extend({ from: z.coerce.date() });

    await api.get('/', {
      params: new URLSearchParams('tag=a&tag=b&from=2030-01-01'),
      ...checking({ query }),
    });

    expect(upstream.requests[0]!.url).toBe(
      '/?page=1&tag=a&tag=b&from=2030-01-01T00%3A00%3A00.000Z',
    );
  });

  it("keeps the client's own params, which the schema does not know", async () => {
    const { api, upstream } = await startAppAgainst(inTurn({}), {
      axios: { params: { appid: 'shop' } },
    });

    await api.get('/', { params: { page: 2, stray: 1 }, ...checking({ query: Page }) });

    expect(upstream.requests[0]!.url).toBe('/?appid=shop&page=2');
  });
});

it('transforms a replayed request once', async () => {
  const { api, upstream } = await startAppAgainst(({ n, reply }) => reply(n < 3 ? 409 : 200));
  const next = z.object({ page: z.number().transform((page) => page + 1) });
  const config = { params: { page: 1 }, ...checking({ query: next, body: next }) };

  const first = await failureOf(api.post('/', { page: 1 }, config));
  await api.request((await failureOf(api.request(first.config))).config);

  expect(upstream.requests.map(({ url, body }) => url + body)).toEqual(
    Array(3).fill('/?page=2{"page":2}'),
  );
});

it('lists every issue, and the first twenty in the message', async () => {
  const { api } = await startAppAgainst(inTurn(Array(500).fill({ id: 'x' })));

  const error = await failureOf(api.get('/', checking({ response: z.array(Order) })));

  expect(error.issues.map(({ path }: any) => path)).toEqual(
    Array.from({ length: 500 }, (_, n) => [n, 'id']),
  );
  expect(error.message).toMatch(/; 19\.id - [^;]+; and 480 more$/);
});

it('rejects with an AxiosError that holds the response, and announces it', async () => {
  const { api, events, upstream } = await startAppAgainst(inTurn({ id: 'x' }));

  const error = await failureOf(api.get('/', checking({ response: Order })));

  expect(error).toBeInstanceOf(HttpValidationError);
  expect(axios.isAxiosError(error)).toBe(true);
  expect(error.response.data).toEqual({ id: 'x' });
  expect(callOf(error)!.attempts).toBe(1);
  expect(upstream.requests).toHaveLength(1);
  expect(events.map(({ type }) => type)).toEqual(['request', 'validation-failed', 'error']);
});

it('leaves the body of a failed response unchecked', async () => {
  const { api } = await startAppAgainst(({ reply }) => reply(404, { reason: 'gone' }));

  expect((await failureOf(api.get('/', checking({ response: Order })))).code).toBe(
    'ERR_BAD_REQUEST',
  );
});

it("warns in mode 'log', and lets the data through as it is", async () => {
  const validate = { mode: 'log', body: Order, query: Order, response: Order } as const;
  const { api, upstream, logged, events } = await startAppAgainst(inTurn({ id: 'x', more: 1 }), {
    validate,
  });

  const { data } = await api.post('/', { id: 'y', more: 2 }, { params: { id: 'z' } });

  expect(data).toEqual({ id: 'x', more: 1 });
  expect(upstream.requests[0]!.url + upstream.requests[0]!.body).toBe('/?id=z{"id":"y","more":2}');
  const warnings = logged.filter(({ level }) => level === 'warn');
  expect(warnings.map(({ message }) => /validate\.(\w+)/.exec(message)![1])).toEqual([
    'query',
    'body',
    'response',
  ]);
  expect(events.filter(({ type }) => type === 'validation-failed')).toHaveLength(3);
});

it('lets a call drop one check of its route, or all of them', async () => {
  const routes = { '/': { validate: { body: Order, response: Order } } };
  const { api } = await startAppAgainst(inTurn({}), { routes });

  expect((await failureOf(api.post('/', {}, checking({ body: false })))).phase).toBe('response');
  expect((await api.post('/', {}, { httpKit: { validate: false } })).status).toBe(200);
});

it("gives each reader of the cache its own schema's output", async () => {
  const { api, upstream } = await startAppAgainst(inTurn({ id: 1 }), { cache: '1m' });
  const doubled = checking({ response: Order.transform(({ id }) => id * 2) });

  const results = [await api.get('/', doubled), await api.get('/', doubled), await api.get('/')];

  expect(results.map(({ data }) => data)).toEqual([2, 2, { id: 1 }]);
  expect(upstream.requests).toHaveLength(1);
});

it('gives the caller what a schema throws, and lets the next call go', async () => {
  const { api } = await startAppAgainst(inTurn({}), ONE_AT_A_TIME);
  const bug = new RangeError('bug');
  const response = v.pipe(
    v.unknown(),
    v.transform(() => {
      throw bug;
    }),
  );

  const [error, next] = await Promise.all([
    failureOf(api.get('/', checking({ response }))),
    api.get('/'),
  ]);

  expect(error).toBe(bug);
  expect(next.status).toBe(200);
});

it('is cancelled while a validator hangs', async () => {
  const { api } = await startAppAgainst(inTurn({}));
  const controller = new AbortController();
  const body = () => new Promise(() => setImmediate(() => controller.abort()));

  const error = await failureOf(
    api.post('/', {}, { signal: controller.signal, ...checking({ body }) }),
  );

  expect(error.code).toBe('ERR_CANCELED');
});

it('closes a stream that it refuses', async () => {
  const { api, upstream } = await startAppAgainst(({ res }) => res.write('start'));

  await failureOf(api.get('/', { responseType: 'stream', ...checking({ response: Order }) }));

  expect(await upstream.requests[0]!.aborted).toBe(true);
});

it.each([
  [{ response: { id: 'number' } }, /validate\.response.*a Standard Schema or a function/],
  [{ mode: 'warn' }, /validate\.mode.*'reject' or 'log'/],
  [{ respons: Order }, /Did you mean 'response'/],
])('stops start-up on a wrong option (%#)', async (validate, message) => {
  await expect(startApp({ validate } as any)).rejects.toThrow(message);
});
