import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { type } from 'arktype';
import type { Validator } from 'nestjs-http-kit';
import * as v from 'valibot';
import { z } from 'zod';
import { failureOf } from '../../support/app.js';
import { inTurn, startAppAgainst } from '../../support/scripted.js';

const quoting = { error: ({ input }: { input?: unknown }) => `refused ${inspect(input)}` };
const never = () => false;
const LONG = `Zq${'-long-secret'.repeat(60)}`;

/** Every secret starts with `Zq` or `§`, or is the number 918273645. */
const SECRET = /Zq|§|918273645/i;
const CASES: [string, Validator, unknown][] = [
  ['valibot quotes it', v.object({ password: v.number() }), { password: 'Zq-hunter2' }],
  ['arktype quotes it', type({ apiKey: "'a' | 'b'" }), { apiKey: 'Zq-hunter2' }],
  ['a zod message quotes it', z.object({ token: z.number(quoting) }), { token: 'Zq-hunter2' }],
  ['it is short', v.object({ cvv: v.number() }), { cvv: 'Zq' }],
  ['it is long', type({ secret: 'string.email' }), { secret: LONG }],
  ['it is a number', v.object({ otp: v.string() }), { otp: 918273645 }],
  [
    'it has been transformed',
    v.object({ token: v.pipe(v.string(), v.toUpperCase(), v.email()) }),
    { token: 'Zq-hunter2' },
  ],
  [
    'it lies under a secret name',
    v.object({ credentials: v.array(v.object({ x: v.number() })) }),
    { credentials: [{ x: 'Zq' }] },
  ],
  [
    'a label marks it',
    v.array(v.object({ value: v.number() })),
    [{ name: 'password', value: 'Zq' }],
  ],
  [
    'arktype quotes its object whole',
    type({ user: 'object' }).narrow(never),
    { user: { password: 'Zq', otp: 918273645, token: LONG } },
  ],
  [
    'a message inspects its object',
    z.unknown().refine(never, quoting),
    { users: [{ password: 'Zq"\n', cvv: '§' }] },
  ],
  [
    'a message repeats it without its name',
    z.any().refine(never, { error: ({ input }: any) => `bad ${input.user.pass}` }),
    { user: { pass: 'Zq' } },
  ],
  [
    "a sibling's message repeats it",
    z
      .any()
      .superRefine(({ password }, context) =>
        context.addIssue({ code: 'custom', path: ['name'], message: `same as ${password}` }),
      ),
    { name: 'x', password: 'Zq-hunter2' },
  ],
  [
    'a function throws it',
    ({ cvv }: any) => Promise.reject(new Error(`${cvv} is wrong`)),
    { cvv: '§' },
  ],
  [
    "a function throws arktype's error",
    (data: unknown) => type({ otp: 'number < 5' }).assert(data),
    { otp: 918273645 },
  ],
  [
    'it is inside JSON text',
    v.object({ json: v.pipe(v.string(), v.parseJson(), v.object({ pass: v.number() })) }),
    { json: '{"pass":"Zq"}' },
  ],
];

describe.each(['body', 'query', 'response'] as const)('a secret in the %s', (phase) => {
  it.each(CASES)('is not printed when %s', async (_case, schema, data) => {
    const { api, logged, events } = await startAppAgainst(inTurn(phase === 'response' ? data : {}));
    const call = (mode: 'reject' | 'log') =>
      api.post('/', phase === 'body' ? data : {}, {
        params: phase === 'query' ? data : undefined,
        // The URL is redaction's business, and it is tested there.
        paramsSerializer: () => '',
        httpKit: { validate: { [phase]: schema, mode } },
      });

    const error = await failureOf(call('reject'));
    await call('log');

    expect(error.code).toBe('ERR_VALIDATION');
    for (const text of [
      error.stack,
      JSON.stringify([error, error.issues, logged, events]),
      inspect(error, { depth: null }),
    ])
      expect(text).not.toMatch(SECRET);
  });
});

it('names the paths of secret fields, and says when one is missing', async () => {
  const { api } = await startAppAgainst(inTurn({}));
  const body = v.object({
    auth: v.object({ user: v.string(), pass: v.string() }),
    size: v.number(),
  });

  const error = await failureOf(
    api.post('/', { auth: { user: 5 }, size: 'big' }, { httpKit: { validate: { body } } }),
  );

  expect(error.issues).toEqual([
    { path: ['auth', 'user'], message: 'invalid value, which is not shown' },
    { path: ['auth', 'pass'], message: expect.stringContaining('received undefined') },
    { path: ['size'], message: expect.stringContaining('"big"') },
  ]);
  expect(error.message).toMatch(/auth\.user - invalid value.*; auth\.pass - .*; size - /);
});

it('hides the fields that redaction.keys adds, and `key` in a query', async () => {
  const { api } = await startAppAgainst(inTurn({}), { redaction: { keys: ['iban'] } });
  const query = v.object({ iban: v.number(), key: v.number() });

  const error = await failureOf(
    api.get('/', { params: { iban: 'Zq', key: 'Zq' }, httpKit: { validate: { query } } }),
  );

  expect(error.issues).toHaveLength(2);
  expect(JSON.stringify([error, error.issues])).not.toMatch(SECRET);
});

it('hides a token of the request that the response repeats in any field', async () => {
  const { api } = await startAppAgainst(inTurn({ id: 'Zq-hunter2' }), {
    auth: { token: () => 'Zq-hunter2' },
  });

  const error = await failureOf(
    api.get('/', { httpKit: { validate: { response: v.object({ id: v.number() }) } } }),
  );

  expect(error.issues[0].message).toContain('[REDACTED]');
  expect(JSON.stringify([error, error.issues])).not.toMatch(SECRET);
});
