import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import NodeFormData from 'form-data';
import { MASK, SECRET } from '../../redaction/failures.js';
import { failureOf } from '../../support/app.js';
import { startLoggedApp } from './logged-app.js';

const order = (Password: string) => ({ items: [0, 1, 2, { user: { Password } }] });

describe('headers and bodies', () => {
  it('are logged each when asked for', async () => {
    const { api, records } = await startLoggedApp();
    const headers = { 'X-Api-Key': SECRET };
    for (const logging of [{}, { headers: true }, { bodies: true }]) {
      await api.post('/', { a: 1 }, { headers, httpKit: { logging } });
    }
    const json = { 'content-type': 'application/json' };
    expect(records.map(({ request, response }) => [request, response])).toEqual([
      [undefined, undefined],
      [
        { headers: expect.objectContaining({ 'X-Api-Key': MASK }) },
        { headers: expect.objectContaining(json) },
      ],
      [{ body: { a: 1 } }, { body: { ok: 1 } }],
    ]);
  });

  it("are logged for failures alone under bodies: 'errors'", async () => {
    const { api, lines } = await startLoggedApp({ bodies: 'errors' });
    await api.post('/', { a: 1 });
    await failureOf(api.post('/400', { a: 1 }));
    expect(lines()).toEqual([
      'log: POST / 200 _ms 8B',
      'warn: POST /400 400 _ms 8B request={"body":{"a":1}} response={"body":{"ok":1}}',
    ]);
  });

  it('are cut at maxBodyBytes, and marked', async () => {
    const { api, records } = await startLoggedApp({ bodies: true, maxBodyBytes: 20 });
    await api.post('/', 'a'.repeat(1000));
    expect(records[0]!.request!.body).toBe(`${'a'.repeat(20)}[CUT]`);
  });
});

describe('a secret', () => {
  it.each<[string, (secret: string) => unknown, unknown]>([
    ['deep in an object', order, order(MASK)],
    ['in a JSON string', (secret) => JSON.stringify(order(secret)), order(MASK)],
    ['in a frozen object', (secret) => Object.freeze(order(secret)), order(MASK)],
    ['in a form', (pass) => new URLSearchParams({ pass }), `pass=${MASK}`],
    ['in XML', (secret) => `<otp>${secret}</otp>`, `<otp>${MASK}</otp>`],
  ])('%s is masked in the log, and unchanged on the wire', async (_where, bodyOf, logged) => {
    const { api, records, upstream, lines } = await startLoggedApp({ bodies: true });
    await api.post('/', bodyOf(SECRET));
    await axios.post(upstream.url, bodyOf(SECRET));
    const [kit, plain] = upstream.requests.map(({ body }) => String(body));
    expect(kit).toBe(plain);
    expect(kit).toContain(SECRET);
    expect(records[0]!.request!.body).toEqual(logged);
    expect(lines()[0]).not.toContain(SECRET);
  });
});

describe('an odd body', () => {
  const circular: any = { token: SECRET };
  circular.self = circular;
  const get = () => {
    throw new Error('not now');
  };

  describe.each<[string, object, unknown]>([
    ['is circular', circular, { token: MASK, self: '[Circular]' }],
    ['holds a BigInt', { n: 1n }, { n: '1' }],
    [
      'has a getter that throws',
      Object.defineProperty({}, 'a', { get, enumerable: true }),
      { a: '[Unreadable]' },
    ],
  ])('that %s', (_what, value, logged) => {
    // axios copies a plain object before any interceptor sees it, but not an instance.
    const data = () =>
      Object.create(class Body {}.prototype, Object.getOwnPropertyDescriptors({ value }));

    it('fails as with plain axios, and is logged', async () => {
      const { api, records, upstream } = await startLoggedApp({ bodies: true });
      const plain = await failureOf(axios.post(upstream.url, data()));
      expect((await failureOf(api.post('/', data()))).message).toBe(plain.message);
      expect(records).toMatchObject([{ outcome: 'error', request: { body: { value: logged } } }]);
    });

    it('is logged as a response, and handed over as it is', async () => {
      const { api, records } = await startLoggedApp({ bodies: true });
      expect((await api.get('/', { transformResponse: () => value })).data === value).toBe(true);
      expect(records[0]!.response!.body).toEqual(logged);
    });
  });

  it('with a Map and a Date is logged as it was sent, and not changed', async () => {
    const { api, records, upstream } = await startLoggedApp({ bodies: true });
    const make = () => ({ map: new Map([['token', SECRET]]), at: new Date(0) });
    const data = make();
    await api.post('/', data);
    expect(records[0]!.request!.body).toEqual(JSON.parse(String(upstream.requests[0]!.body)));
    expect(data).toEqual(make());
  });
});

describe('a body that is not text', () => {
  const filled = <T extends FormData | NodeFormData>(form: T): T => {
    form.append('password', SECRET);
    return form;
  };

  it.each<[string, () => unknown, RegExp]>([
    ['a 5 MB Buffer', () => Buffer.alloc(5e6, SECRET), /^\[Buffer, 5000000 bytes]$/],
    ['a stream', () => Readable.from([SECRET]), /^\[Stream]$/],
    ['FormData', () => filled(new FormData()), /^\[FormData multipart\/form-data, \d+ bytes]$/],
    [
      'form-data',
      () => filled(new NodeFormData()),
      /^\[FormData multipart\/form-data, \d+ bytes]$/,
    ],
  ])('is logged by type and size when it is %s, and sent whole', async (_what, bodyOf, logged) => {
    const { api, records, upstream } = await startLoggedApp({ bodies: true });
    await api.post('/', bodyOf());
    expect(records[0]!.request!.body).toMatch(logged);
    expect(upstream.requests[0]!.body.includes(SECRET)).toBe(true);
  });

  it('is logged with the size that a stream declares', async () => {
    const { api, records } = await startLoggedApp({ bodies: true }, ({ res }) => res.end('abcd'));
    const { data } = await api.post('/', Readable.from(['abc']), {
      headers: { 'content-length': 3 },
      responseType: 'stream',
    });
    expect(records[0]).toMatchObject({
      request: { body: '[Stream, 3 bytes]' },
      response: { body: '[Stream, 4 bytes]' },
    });
    expect(String(Buffer.concat(await data.toArray()))).toBe('abcd');
  });
});
