import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import NodeFormData from 'form-data';
import { redactionOf } from '../../lib/redaction/call-redaction.js';
import { Redactor } from '../../lib/redaction/redactor.js';
import { callConfig, MASK, SECRET } from './failures.js';

const base64 = (text: string): string => Buffer.from(text).toString('base64');

function redactorFor(given: AxiosRequestConfig, redactor?: Redactor): Redactor {
  const config = callConfig(given, redactor);
  return redactionOf(config).forExchange(config);
}

function filled<T extends { append(name: string, value: string): void }>(form: T): T {
  form.append('user', 'annabel');
  form.append('password', SECRET);
  return form;
}

describe('a secret of the request', () => {
  it.each<[string, object]>([
    ['a bearer token', { headers: { Authorization: `Bearer ${SECRET}` } }],
    ['a Basic header', { headers: { Authorization: `Basic ${base64(`annabel:${SECRET}`)}` } }],
    ['an API key header', { headers: { 'X-Api-Key': SECRET } }],
    ['a cookie', { headers: { Cookie: `a=1; sid="${SECRET}"` } }],
    ["a header that axios's own option names", { headers: { X: SECRET }, sensitiveHeaders: ['x'] }],
    ['auth', { auth: { username: 'annabel', password: SECRET } }],
    ['a key as the user name', { auth: { username: SECRET, password: '' } }],
    ['the login of a proxy', { proxy: { auth: { username: 'annabel', password: SECRET } } }],
    ['user info', { url: `https://annabel:${SECRET}@h.test` }],
    ['the query', { url: `/x?user=annabel&key=${SECRET}` }],
    ['params', { params: { user: 'annabel', code: SECRET } }],
    ['URLSearchParams as params', { params: new URLSearchParams({ key: SECRET }) }],
    ['pathParams', { url: '/r/:token', httpKit: { pathParams: { token: SECRET } } }],
    ['an object', { data: { user: 'annabel', list: [{ password: SECRET }] } }],
    ['an object under a secret name', { data: { credentials: { a: [SECRET] } } }],
    ['JSON text', { data: JSON.stringify({ user: 'annabel', password: SECRET }) }],
    ['JSON bytes', { data: Buffer.from(JSON.stringify({ password: SECRET })) }],
    ['form text', { data: `user=annabel&password=${SECRET}` }],
    ['XML', { data: `<user>annabel</user><password><![CDATA[${SECRET}]]></password>` }],
    ['nested XML', { data: `<auth><a>${SECRET}</a></auth>` }],
    ['URLSearchParams', { data: filled(new URLSearchParams()) }],
    ['FormData', { data: filled(new FormData()) }],
    ['a form of the form-data package', { data: filled(new NodeFormData()) }],
    ['the end of a long body', { data: { a: 'a'.repeat(2e6), password: SECRET } }],
  ])('is removed from an answer when it was sent in %s', (_where, config) => {
    expect(redactorFor(config).text(`annabel sent ${SECRET}.`)).toBe(`annabel sent ${MASK}.`);
  });

  const password = 'p@ss "w/<ö>rd';
  it.each([
    ['in a URL', encodeURIComponent(password)],
    ['in a form', new URLSearchParams({ a: password }).toString().slice(2)],
    ['in JSON', JSON.stringify(password).slice(1, -1)],
    ['in JSON of ASCII', 'p@ss \\"w\\/<\\u00f6>rd'],
    ['in HTML', 'p@ss &quot;w/&lt;&#246;&gt;rd'],
    ['in base64', base64(password)],
  ])('is removed when it comes back encoded as %s', (_how, echo) => {
    expect(redactorFor({ data: { password } }).text(`got ${echo}!`)).toBe(`got ${MASK}!`);
  });

  it('is removed from under any four layers of escapes', () => {
    const secret = 'hunter\\2%41"&<';
    const redactor = redactorFor({ data: { password: secret } });
    const layers = [
      (text: string) => JSON.stringify(text),
      (text: string) => encodeURIComponent(text),
      (text: string) => text.replace(/[&<"]/g, (character) => `&#${character.charCodeAt(0)};`),
    ];
    let echoes = [secret];
    for (let depth = 1; depth <= 4; depth++) {
      echoes = echoes.flatMap((echo) => layers.map((escape) => escape(`${echo} a%20b\\n&lt;`)));
      expect(echoes.filter((echo) => redactor.text(echo).includes('hunter'))).toEqual([]);
    }
  });

  it('is removed from keys, numbers and headers', () => {
    const redactor = redactorFor({ data: { otp: '482913', token: SECRET } });
    expect(redactor.value({ [SECRET]: 482913, n: 7 })).toEqual({ [MASK]: MASK, n: 7 });
    expect(redactor.headers({ 'x-echo': `was ${SECRET}` })).toEqual({ 'x-echo': `was ${MASK}` });
  });

  it('is removed only as a word of its own when it is short', () => {
    expect(redactorFor({ data: { cvv: '123' } }).text('123 in 41234')).toBe(`${MASK} in 41234`);
  });

  it('is not looked for when it says nothing', () => {
    const redactor = redactorFor({ data: { auth: 'true', pass: 'a', token: '' } });
    expect(redactor.text('a true story')).toBe('a true story');
  });

  it('is not looked for when its name is allowed', () => {
    const redactor = redactorFor({ data: { token: SECRET } }, new Redactor({ allow: ['token'] }));
    expect(redactor.text(SECRET)).toBe(SECRET);
  });

  it('is not removed from the answers to other calls', () => {
    expect(redactorFor({ data: { token: SECRET } }).text(SECRET)).toBe(MASK);
    expect(redactorFor({}).text(SECRET)).toBe(SECRET);
  });

  it('may be one that a later step has set or added', () => {
    const config = callConfig();
    const redaction = redactionOf(config);
    expect(redaction.forExchange(config).text('first')).toBe('first');
    redaction.addSecret('Custom first');
    redaction.addSecretsIn({ refresh_token: 'second' });
    const attempt = { ...config, headers: { 'x-signature': 'third' }, data: 'pass=fourth' };
    expect(redaction.forExchange(attempt).text('first second third fourth')).toBe(
      `${MASK} ${MASK} ${MASK} ${MASK}`,
    );
  });
});
