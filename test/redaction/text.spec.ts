import { describe, expect, it } from '@jest/globals';
import { printable } from '../../lib/redaction/printable.js';
import { Redactor } from '../../lib/redaction/redactor.js';
import { MASK, SECRET } from './failures.js';

const { standard } = Redactor;

// `§` stands for the secret going in, and for the censor coming out.
const TEXTS = {
  JSON: [
    '{"user":"ann","password":"§"}',
    '{ "items": [{ "user": { "Password" :\n "§" } }] }',
    '{"pass\\u0077ord":"§"}',
    '{"note":"it\'s","token":"§","n":1}',
    '{"inner":"{\\"token\\":\\"§\\"}"}',
    '{"url":"https:\\/\\/h.test\\/?key=§"}',
    '{"cut short":1,"token":"§',
    '{"a":1}\n{"token":"§"}',
    'data: {"token":"§"}\n\n',
    "{password: '§', a: 1}",
    '[{"name":"password","value":"§"},{"name":"user","value":"ann"}]',
    '{"value":"§","key":"api_key"}',
    '[["Authorization","§"]]',
  ],
  form: [
    'user=ann&password=§&next=1',
    'user%5Bpassword%5D=§',
    'api+key=§',
    'payload=%7B%22token%22%3A+%22§%22%7D',
    'payload=%7B%22token%22%3A%22§%22%7D&a=1',
  ],
  XML: [
    '<login><user>ann</user><password>§</password></login>',
    '<wsse:Password Type="#PasswordText">§</wsse:Password><a>1</a>',
    '<login user="ann" password="§"/>',
    "<login password =\n'§'/>",
    '<Password value="§"/><a b="1"/>',
    '<property name="password">§</property>',
    '<add key="ApiKey" value="§"/>',
    '<name>token</name><value>§</value>',
    '<a>&lt;token&gt;§&lt;/token&gt;</a>',
    '<a href="/x?a=1&amp;key=§">',
    '<token>§',
  ],
  other: [
    'Authorization: §\r\nHost: h.test',
    'Invalid API key: §',
    'login failed for password=§ today',
    'cannot reach postgres://§@db.test/shop',
    'GET https://h.test/x?code=§ failed',
    'sent Bearer § twice',
    'mutation { login(user: "ann", password: "§") { id } }',
    '--b\r\nContent-Disposition: form-data; name="password"\r\n\r\n§\r\n--b--',
  ],
};

describe.each(Object.entries(TEXTS))('%s text', (_kind, texts) => {
  it.each(texts)('is masked as %j', (text) => {
    expect(standard.text(text.replaceAll('§', SECRET))).toBe(text.replaceAll('§', MASK));
  });
});

describe('any text', () => {
  it.each([
    ['{"otp":123456,"n":1}', `{"otp":"${MASK}","n":1}`],
    ['{"auth":{"a":["}",1]},"n":1}', `{"auth":"${MASK}","n":1}`],
    ['{"token":"a\\"b\\\\","n":1}', `{"token":"${MASK}","n":1}`],
    ['<auth><auth>a</auth>b</auth>c', `<auth>${MASK}</auth>c`],
    ['<token><![CDATA[</token>a]]></token>c', `<token>${MASK}</token>c`],
    ['<token><!-- </token> -->a</token>c', `<token>${MASK}</token>c`],
    ['<a b="token:" password="x"/>', `<a b="token:"${MASK}"${MASK}"/>`],
    ['Cookie: a=1; b=2\nHost: h', `Cookie: ${MASK}\nHost: h`],
    ['Invalid URL https://ann:p/w@h.test/x', `Invalid URL https://${MASK}@h.test/x`],
    ['got eyJhbGciOiJIUzI1NiJ9.eyJzdWIiOjF9.c2ln.', `got ${MASK}.`],
    [
      '-----BEGIN PRIVATE KEY-----\nMII\nabc\n-----END',
      `-----BEGIN PRIVATE KEY-----\n${MASK}-----END`,
    ],
  ])('loses the whole of the value in %j', (text, masked) => {
    expect(standard.text(text)).toBe(masked);
  });

  it.each([
    '{"author":"ann","max_tokens":5,"code":"E_STOCK","key":"PROJ-1"}',
    'key=PROJ-1&code=7',
    '<author>ann</author><token/>left',
    'The token has expired: sign in again',
    'TokenError: invalid grant',
    'Use Bearer authentication',
    'at login (/app/src/auth.ts:12:3)',
    'connect ECONNREFUSED auth.test:443',
    'see https://h.test:8080/ann@b.test',
    'mutation ($password: String!) { login(password: $password) { id } }',
  ])('keeps %j', (text) => {
    expect(standard.text(text)).toBe(text);
  });

  it('loses the literal values and the patterns that the app names, also when encoded', () => {
    const redactor = new Redactor({ values: ['a b/c$d', 'zq', /sk_\w+/], censor: '$&' });
    expect(redactor.text('a b/c$d, a%20b%2Fc%24d, a+b%2Fc$d, xzqx, sk_1 sk_2')).toBe(
      '$&, $&, $&, x$&x, $& $&',
    );
  });

  it('is not masked by an empty value, or by a pattern that matches nothing', () => {
    expect(new Redactor({ values: ['', /x*/] }).text('abc')).toBe('abc');
  });
});

describe('printable', () => {
  it('escapes what breaks a line or steers a terminal, and nothing else', () => {
    expect(printable('a\r\n\x1b[2J\x9b\u2028\u202e é😀')).toBe(
      'a\\u000d\\u000a\\u001b[2J\\u009b\\u2028\\u202e é😀',
    );
  });
});
