import { describe, expect, it } from '@jest/globals';
import { type } from 'arktype';
import { HttpApi, type Validator } from 'nestjs-http-kit';
import * as v from 'valibot';
import { z } from 'zod';
import * as mini from 'zod/mini';
import { failureOf } from '../../support/app.js';
import { inTurn, startAppAgainst } from '../../support/scripted.js';

const ArkItem = type({ name: 'string.trim', count: 'number > 0' });

/** Each trims `name`, and wants a positive `count`. */
const SCHEMAS: Record<string, Validator> = {
  zod: z.object({ name: z.string().trim(), count: z.number().positive() }),
  'zod, async': z.object({
    name: z.string().transform(async (name) => name.trim()),
    count: z.number().refine(async (count) => count > 0),
  }),
  'zod/mini': mini.object({
    name: mini.string().check(mini.trim()),
    count: mini.number().check(mini.positive()),
  }),
  valibot: v.object({
    name: v.pipe(v.string(), v.trim()),
    count: v.pipe(v.number(), v.minValue(1)),
  }),
  'valibot, async': v.objectAsync({
    name: v.pipeAsync(
      v.string(),
      v.transformAsync(async (name) => name.trim()),
    ),
    count: v.pipeAsync(
      v.number(),
      v.checkAsync(async (count) => count > 0),
    ),
  }),
  arktype: ArkItem,
  // arktype has no async schemas.
  'arktype, behind a promise': {
    '~standard': {
      version: 1,
      vendor: 'test',
      validate: async (value) => ArkItem['~standard'].validate(value),
    },
  },
};

const GOOD = { name: ' tea ', count: 2 };
const BAD = { name: 'tea', count: -1 };
const TRIMMED = { name: 'tea', count: 2 };

describe.each(Object.entries(SCHEMAS))('%s', (_name, schema) => {
  const validate = { body: schema, query: schema, response: schema };
  class Items extends HttpApi({ add: { method: 'POST', path: '/items', ...validate } }) {}

  describe.each(['endpoint', 'route', 'call'])('given by the %s', (place) => {
    async function start(answer: object) {
      const routes = place === 'route' ? { 'POST /items': { validate } } : {};
      const { app, api, upstream } = await startAppAgainst(
        inTurn(answer),
        { routes },
        { providers: [Items] },
      );
      const httpKit = place === 'call' ? { validate } : undefined;
      const add = (body: object, query: object) =>
        place === 'endpoint'
          ? app.get(Items).add({ body, query })
          : api.post('/items', body, { params: query, httpKit });
      return { add, upstream };
    }

    it("sends and returns the schema's output", async () => {
      const { add, upstream } = await start(GOOD);

      const { data } = await add(Object.freeze({ ...GOOD }), Object.freeze({ ...GOOD }));

      expect(data).toEqual(TRIMMED);
      expect(upstream.requests[0]!.url).toBe('/items?name=tea&count=2');
      expect(JSON.parse(String(upstream.requests[0]!.body))).toEqual(TRIMMED);
    });

    it('names the call, the phase and the path, and never sends a bad request', async () => {
      const { add, upstream } = await start(BAD);
      const calls = { body: [BAD, GOOD], query: [GOOD, BAD], response: [GOOD, GOOD] } as const;

      for (const [phase, [body, query]] of Object.entries(calls)) {
        const error = await failureOf(add(body, query));

        expect(error).toMatchObject({ code: 'ERR_VALIDATION', phase });
        expect(error.issues).toEqual([{ path: ['count'], message: expect.any(String) }]);
        expect(error.message).toContain(`POST ${upstream.url}/items`);
        expect(error.message).toContain(`(validate.${phase}): count - `);
        expect(upstream.requests).toHaveLength(phase === 'response' ? 1 : 0);
      }
    });
  });
});

it('takes a recursive valibot schema from a call, though axios copies it', async () => {
  const Tree: v.GenericSchema = v.object({ children: v.array(v.lazy(() => Tree)) });
  const { api } = await startAppAgainst(inTurn({ children: [{ children: [1] }] }));

  const error = await failureOf(api.get('/', { httpKit: { validate: { response: Tree } } }));

  expect(error.issues[0].path).toEqual(['children', 0, 'children', 0]);
});
