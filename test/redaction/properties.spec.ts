import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { redactionOf } from '../../lib/redaction/call-redaction.js';
import { printable } from '../../lib/redaction/printable.js';
import { protectError } from '../../lib/redaction/protect-error.js';
import { redactError } from '../../lib/redaction/redact-error.js';
import { redact } from '../../lib/redaction/redact.js';
import { Redactor } from '../../lib/redaction/redactor.js';
import { callConfig, unauthorized } from './failures.js';
import { expectNotPrinted } from './printers.js';

const runs = (numRuns: number) => ({ seed: 2026, numRuns });

/** No encoding changes these letters, so they show any leak of the secret that holds them. */
const CORE = 'Zq9xWv7Kp';

/** Text that is rich in the syntax that the search has to get right. */
const noise = fc.string({
  maxLength: 8,
  unit: fc.oneof(
    fc.constantFrom(...'"\'\\&=:;,?#%+@/<>{}[]() \n\té😀'),
    fc.constantFrom('%22', '&amp;', '\\"', '"""', '<!--', ']]>', 'token', 'name', 'value', 'a'),
  ),
});
const secret = fc.tuple(noise, noise).map(([before, after]) => before + CORE + after);
const secretName = fc.constantFrom('password', 'accessToken', 'X-Api-Key', 'client_secret', 'CVV');
const name = fc.constantFrom('a', 'items', 'user', 'name', 'value', 'data');
const others = fc.dictionary(name, fc.oneof(noise, fc.jsonValue({ maxDepth: 1 })), { maxKeys: 2 });

const escapeXml = (text: string): string =>
  text.replace(/[&<>"]/g, (mark) => `&#${mark.charCodeAt(0)};`);
const formOf = (fields: object): string => String(new URLSearchParams(fields as never));

type Wrap = (key: string, inner: any, beside: Record<string, unknown>) => unknown;
const asText = (inner: unknown): string =>
  typeof inner === 'string' ? inner : JSON.stringify(inner);
const xmlOf = (beside: object): string => `<b>${escapeXml(JSON.stringify(beside))}</b>`;

/** The ways to put a value under a name. */
const wrap = fc.constantFrom<Wrap>(
  (key, inner, beside) => ({ ...beside, [key]: inner }),
  (key, inner, beside) => [beside, { [key]: [inner] }],
  (key, inner, beside) => JSON.stringify({ ...beside, [key]: inner }),
  (key, inner, beside) => JSON.stringify({ [key]: inner, z: beside }, null, 2),
  (key, inner, beside) => formOf({ b: asText(beside), [key]: asText(inner), z: '1' }),
  (key, inner, beside) => `${xmlOf(beside)}<${key}>${escapeXml(asText(inner))}</${key}>`,
  (key, inner, beside) => `${xmlOf(beside)}<c ${key}="${escapeXml(asText(inner))}"/>`,
);

/** A secret under a secret name, inside up to two more layers of objects, JSON, forms and XML. */
const planted = fc
  .tuple(secret, secretName, wrap, others, fc.array(fc.tuple(wrap, name, others), { maxLength: 2 }))
  .map(([value, key, first, beside, layers]) => ({
    value,
    body: layers.reduce((inner, [next, k, b]) => next(k, inner, b), first(key, value, beside)),
  }));

const echoOf = fc.constantFrom<(value: string) => string>(
  (value) => value,
  (value) => JSON.stringify({ got: value }),
  (value) => formOf({ got: value }),
  encodeURIComponent,
  escapeXml,
);

const anything = fc.anything({
  withBigInt: true,
  withBoxedValues: true,
  withDate: true,
  withMap: true,
  withSet: true,
  withNullPrototype: true,
  withSparseArray: true,
  withTypedArray: true,
  withUnicodeString: true,
});

describe('a secret planted anywhere in a body', () => {
  it('is in no masked copy, wherever that is cut', () => {
    fc.assert(
      fc.property(planted, fc.oneof(fc.nat(300), fc.constant(1e6)), ({ body }, maxBytes) => {
        const copies = [redact(body), Redactor.standard.body(body, { maxBytes })];
        expect(JSON.stringify(copies)).not.toContain(CORE.slice(0, 4));
      }),
      runs(3000),
    );
  });

  it('is removed from an answer that repeats it', () => {
    fc.assert(
      fc.property(planted, echoOf, ({ body, value }, echo) => {
        const config = callConfig({ data: body });
        const redactor = redactionOf(config).forExchange(config);
        expect(redactor.text(`Refused ${echo(value)} today`)).not.toContain(CORE);
      }),
      runs(3000),
    );
  });

  it('shows in no printer of the error', () => {
    fc.assert(
      fc.property(planted, planted, ({ body, value }, answer) => {
        const data = { answer: answer.body, echo: value };
        const error = unauthorized(callConfig({ data: body }), { data }, `Refused ${value}`);
        const masked = redactError(error, { requestData: 'mask', responseData: 'mask' });
        expect(JSON.stringify(masked)).not.toContain(CORE);
        expectNotPrinted(protectError(error), CORE);
      }),
      runs(100),
    );
  });
});

describe('a secret in a URL', () => {
  it('is masked in the query and in the user info', () => {
    fc.assert(
      fc.property(secret, secretName, noise, (value, key, beside) => {
        const config = callConfig({
          url: `https://ann:${encodeURIComponent(value)}@h.test/x`,
          params: { a: beside, [key]: value, z: 'kept' },
        });
        const url = redactionOf(config).url(config);
        expect(url).not.toContain(CORE);
        expect(url).toMatch(/^https:.*\?a=.*&z=kept$/);
      }),
      runs(1000),
    );
  });
});

describe('any input', () => {
  it('gives plain JSON near the limit, and is not changed', () => {
    fc.assert(
      fc.property(fc.clone(anything, 2), fc.nat(500), ([value, twin], maxBytes) => {
        const copy = Redactor.standard.value({ token: 1, value }, maxBytes);
        const json = JSON.stringify(copy);
        expect(JSON.parse(json)).toEqual(copy);
        expect(Buffer.byteLength(json)).toBeLessThan(maxBytes + 100);
        expect(fc.stringify({ token: 1, value })).toBe(fc.stringify({ token: 1, value: twin }));
      }),
      runs(1000),
    );
  });

  it('is copied whole when it has no secret', () => {
    const word = fc.stringMatching(/^[b-n\d ]{0,8}$/);
    const values = [word, fc.integer(), fc.boolean(), fc.constant(null)];
    fc.assert(
      fc.property(fc.anything({ key: word, values }), (value) => {
        expect(redact(value)).toEqual(value);
        expect(redact(JSON.stringify(value))).toBe(JSON.stringify(value));
      }),
      runs(500),
    );
  });

  it('is one line without escapes once it is printable', () => {
    fc.assert(
      fc.property(fc.string({ unit: 'binary-ascii' }), noise, (text, more) => {
        const line = printable(Redactor.standard.url(text + more) + redact(more + text));
        expect(line).not.toMatch(/\p{Cc}/u);
      }),
      runs(1000),
    );
  });
});
