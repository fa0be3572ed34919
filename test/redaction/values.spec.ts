import { Agent } from 'node:https';
import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import { AxiosHeaders } from 'axios';
import NodeFormData from 'form-data';
import { redact } from '../../lib/redaction/redact.js';
import { Redactor } from '../../lib/redaction/redactor.js';
import { unauthorized, MASK, plainConfig, SECRET } from './failures.js';

const { standard } = Redactor;
const fail = (): never => {
  throw new Error(SECRET);
};

describe('redact', () => {
  it('masks at any depth, on a copy', () => {
    const make = (secret: string) => ({ items: [1, null, { user: { Password: secret } }] });
    const value = make(SECRET);
    expect(redact(value)).toEqual(make(MASK));
    expect(value).toEqual(make(SECRET));
  });

  it('masks the whole value of a secret name, whatever its type', () => {
    expect(redact({ auth: { user: 'ann' }, otp: 123456, token: ['a'], ssn: 1n })).toEqual({
      auth: MASK,
      otp: MASK,
      token: MASK,
      ssn: MASK,
    });
  });

  it('masks text inside a value, and in its keys', () => {
    expect(redact({ raw: `{"token":"${SECRET}"}`, [`/x?key=${SECRET}`]: 1 })).toEqual({
      raw: `{"token":"${MASK}"}`,
      [`/x?key=${MASK}`]: 1,
    });
  });

  it('masks a value whose name stands beside it', () => {
    const make = (secret: string) => [{ name: 'password', value: secret }, ['cookie', secret]];
    expect(redact(make(SECRET))).toEqual(make(MASK));
  });

  it('takes keys, allow, values and censor', () => {
    const options = { keys: ['pin'], allow: ['session'], values: [/\d{4}-\d{4}/], censor: '*' };
    expect(redact({ pin: 1, session: 'am', note: 'is 1234-5678', token: 't' }, options)).toEqual({
      pin: '*',
      session: 'am',
      note: 'is *',
      token: '*',
    });
  });

  it('works as a callback of map', () => {
    expect([{ token: 1 }, 'pass=1'].map(redact)).toEqual([{ token: MASK }, `pass=${MASK}`]);
  });

  it.each([
    [{ keys: 'pin' }, 'keys must be an array of strings and RegExps, but is of type string'],
    [{ values: [undefined] }, 'values[0] is of type undefined'],
    [{ allow: [/a/] }, 'allow must be an array of strings'],
    [{ censor: 1 }, 'censor must be a string, not 1'],
  ])('refuses the options %j', (options, message) => {
    expect(() => redact({}, options as never)).toThrow(message);
  });

  it('masks an AxiosError by the secrets of its own request, at any depth', () => {
    const config = plainConfig({ params: { key: SECRET } });
    const error = unauthorized(config, { data: { detail: `${SECRET} is wrong` } });
    const masked = {
      url: `https://shop.test/login?key=${MASK}`,
      response: { status: 401, data: { detail: `${MASK} is wrong` } },
    };
    expect(redact(error)).toMatchObject(masked);
    expect(redact({ errors: [error] })).toMatchObject({ errors: [masked] });
    expect(JSON.stringify(redact(new Error('failed', { cause: error })))).not.toContain(SECRET);
  });
});

describe('an odd value', () => {
  const circular: any = { a: 1 };
  circular.self = circular;
  const shared = { a: 1 };
  const revoked = Proxy.revocable({}, {});
  revoked.revoke();
  class Login {
    user = 'ann';
    password = SECRET;
  }

  it.each<[string, unknown, unknown]>([
    ['circular', circular, { a: 1, self: '[Circular]' }],
    ['shared, not circular', [shared, shared], [{ a: 1 }, { a: 1 }]],
    ['frozen', Object.freeze({ token: SECRET }), { token: MASK }],
    ['a BigInt', 2n ** 64n, '18446744073709551616'],
    ['not a number', [NaN, -Infinity], ['NaN', '-Infinity']],
    ['a Map', new Map([['token', SECRET]]), { token: MASK }],
    ['a Set', new Set([{ token: SECRET }]), [{ token: MASK }]],
    ['a Date', [new Date(0), new Date(NaN)], ['1970-01-01T00:00:00.000Z', null]],
    ['a URL', new URL(`https://h.test/?key=${SECRET}`), `https://h.test/?key=${MASK}`],
    ['URLSearchParams', new URLSearchParams({ a: '1', pass: SECRET }), `a=1&pass=${MASK}`],
    ['an instance', new Login(), { user: 'ann', password: MASK }],
    ['a boxed string', Object(`pass=${SECRET}`), `pass=${MASK}`],
    ['without a prototype', Object.assign(Object.create(null), { otp: 1 }), { otp: MASK }],
    ['with a toJSON', { toJSON: () => ({ token: SECRET }) }, { token: MASK }],
    ['with a toJSON that throws', { toJSON: fail }, '[Unreadable]'],
    [
      'with a getter that throws',
      Object.defineProperty({ a: 1 }, 'b', { get: fail, enumerable: true }),
      { a: 1, b: '[Unreadable]' },
    ],
    ['a proxy', new Proxy({ token: SECRET }, {}), { token: MASK }],
    ['a proxy that throws', new Proxy({}, { get: fail, ownKeys: fail }), '[Unreadable]'],
    ['a revoked proxy', revoked.proxy, '[Unreadable]'],
    ['not JSON', [undefined, fail, Symbol(), { fail }], [null, null, null, {}]],
    [
      'an error',
      new TypeError(`pass=${SECRET}`, { cause: { token: SECRET } }),
      { name: 'TypeError', message: `pass=${MASK}`, cause: { token: MASK } },
    ],
    ['an agent', new Agent({ passphrase: SECRET }), '[Agent]'],
  ])('that is %s becomes plain JSON', (_what, value, copy) => {
    expect(redact({ value })).toEqual({ value: copy });
    expect(standard.body(value, { maxBytes: 1000 })).toEqual(copy);
  });

  it('keeps __proto__ as an ordinary key', () => {
    const copy = redact(JSON.parse('{"__proto__":{"token":"x"}}'));
    expect(JSON.stringify(copy)).toBe(`{"__proto__":{"token":"${MASK}"}}`);
  });
});

describe('a body', () => {
  const body = (data: unknown, contentType?: string) =>
    standard.body(data, { contentType, maxBytes: 1000 });

  it('is parsed if it is JSON text', () => {
    expect(body(`\ufeff {"token":"${SECRET}"}`)).toEqual({ token: MASK });
  });

  it('is a type and a size if it is not text', () => {
    const form = new FormData();
    form.append('password', 'abc');
    const nodeForm = new NodeFormData();
    nodeForm.append('password', SECRET);

    expect(body(Buffer.from(SECRET))).toBe('[Buffer, 13 bytes]');
    expect(body(new Uint8Array(3), 'image/png')).toBe('[Uint8Array image/png, 3 bytes]');
    expect(body(new ArrayBuffer(3))).toBe('[ArrayBuffer, 3 bytes]');
    expect(body(new Blob(['abc']))).toBe('[Blob, 3 bytes]');
    expect(body('%PDF', 'application/pdf; v=1')).toBe('[application/pdf, 4 bytes]');
    expect(body(form)).toBe('[FormData multipart/form-data, 3 bytes]');
    expect(body(nodeForm)).toBe(
      `[FormData multipart/form-data, ${nodeForm.getLengthSync()} bytes]`,
    );
    expect(body({ a: 1 }, 'multipart/form-data')).toBe('[multipart/form-data]');
  });

  it('is not consumed if it is a stream', async () => {
    const stream = Readable.from(['a', 'b']);
    expect([body(stream), body(new ReadableStream())]).toEqual(['[Stream]', '[Stream]']);
    expect(await stream.toArray()).toEqual(['a', 'b']);
  });
});

describe('the limits', () => {
  const nest = (levels: number, inner: unknown): unknown => {
    for (let level = 0; level < levels; level++) inner = { a: inner };
    return inner;
  };

  it('keep 32 levels, and mark what is deeper as cut', () => {
    expect(redact(nest(32, 1))).toEqual(nest(32, 1));
    expect(redact(nest(100_000, 1))).toEqual(nest(32, '[CUT]'));
  });

  it.each<[string, unknown]>([
    ['text', 'a'.repeat(1e6)],
    ['text of wide characters', '😀'.repeat(1e5)],
    ['text of control characters', '\0'.repeat(1e5)],
    ['a list', new Array(1e6).fill(1)],
    ['a list of holes', new Array(2 ** 32 - 1)],
    ['an object', Object.fromEntries(Array.from({ length: 1e4 }, (_, n) => [`k${n}`, n]))],
    ['a key', { ['k'.repeat(1e5)]: 1 }],
    ['a tree that shares its branches', [...Array(30)].reduce((tree) => [tree, tree], 1)],
  ])('cut %s near maxBytes, and mark it', (_what, value) => {
    const json = JSON.stringify(standard.value(value, 1000));
    expect(json).toContain('[CUT]');
    expect(json).not.toMatch(/\\ud83d/);
    expect(Buffer.byteLength(json)).toBeGreaterThan(900);
    expect(Buffer.byteLength(json)).toBeLessThan(1300);
  });

  it('never leave the start of a secret before the cut', () => {
    const redactor = new Redactor({ values: [SECRET] });
    for (let maxBytes = 0; maxBytes < 40; maxBytes++) {
      expect(redactor.value(`it is ${SECRET} or pass=${SECRET}`, maxBytes)).not.toContain('hu');
    }
  });

  it('mask JSON text that is too long to parse', () => {
    const text = JSON.stringify({ token: SECRET, rest: 'a'.repeat(1e6) });
    expect(standard.body(text, { maxBytes: 100 })).toMatch(
      /^{"token":"\[REDACTED]","rest":"a+\[CUT]$/,
    );
  });
});

describe('headers', () => {
  const given = { authorization: `Bearer ${SECRET}`, accept: 'text/html' };

  it.each([given, new AxiosHeaders(given), new Headers(given)])('are masked by name', (headers) => {
    expect(standard.headers(headers)).toEqual({ authorization: MASK, accept: 'text/html' });
  });

  it('are masked in lists and in URLs, and left out when not sent', () => {
    expect(
      standard.headers({ 'set-cookie': ['a=1', 'b=2'], location: '/cb?code=1', a: false, n: 7 }),
    ).toEqual({ 'set-cookie': [MASK, MASK], location: `/cb?code=${MASK}`, n: '7' });
  });

  it('may be missing or unreadable', () => {
    expect(standard.headers(undefined)).toEqual({});
    expect(standard.headers(new Proxy({}, { ownKeys: fail }))).toEqual({ '...': '[Unreadable]' });
  });
});

describe('the redactor that masks nothing', () => {
  it('still makes bounded, plain copies', () => {
    expect(Redactor.none.value({ token: 1n, a: 'a'.repeat(100) }, 30)).toEqual({
      token: '1',
      a: expect.stringMatching(/^a+\[CUT]$/),
    });
  });
});
