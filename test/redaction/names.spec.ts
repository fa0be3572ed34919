import { describe, expect, it } from '@jest/globals';
import { Redactor } from '../../lib/redaction/redactor.js';

const NAMES = `authorization,auth,cookie,password,passwd,pass,secret,token,api key,access key,
private key,credential,credentials,session,session id,signature,sig,otp,ssn,card number,cvv`.split(
  /,\s*/,
);

function spellingsOf(name: string): string[] {
  const words = name.split(' ');
  const capitals = words.map((word) => word[0]!.toUpperCase() + word.slice(1));
  return [
    ...['', '_', '-', '.', ' '].map((mark) => words.join(mark)),
    ...['', '_'].map((mark) => words.join(mark).toUpperCase()),
    capitals.join(''),
    `X-${capitals.join('-')}`,
    `old${capitals.join('')}Value`,
    `${words.join('_')}2`,
    `user[${words.join('_')}]`,
    `user%5B${words.join('_')}%5D`,
  ];
}

describe('secret names', () => {
  const { standard } = Redactor;

  it.each(NAMES)('knows "%s" in every spelling', (name) => {
    expect(spellingsOf(name).filter((spelling) => !standard.isSecretName(spelling))).toEqual([]);
  });

  it.each([
    ...['accessToken', 'accesstoken', 'client_secret', 'APIKey', 'PassWORD', 'JSESSIONID'],
    ...['Set-Cookie', 'Proxy-Authorization', 'X-Amz-Security-Token', 'X-Hub-Signature-256'],
  ])('takes %s for a secret', (name) => {
    expect(standard.isSecretName(name)).toBe(true);
  });

  it.each([
    ...['author', 'authority', 'max_tokens', 'tokenizer', 'passenger', 'bypass', 'compass'],
    ...['passport', 'signal', 'design', 'assignee', 'secretary', 'keyboard', 'card', 'number'],
    ...['api', 'private', 'access', 'footprint', 'className', 'WWW-Authenticate', 'id', ''],
  ])('does not take "%s" for a secret', (name) => {
    expect(standard.isSecretName(name, 'query')).toBe(false);
  });

  it.each(['key', 'code', 'KEY', 'subscription-key'])('masks %s only in a query', (name) => {
    expect(standard.isSecretName(name, 'query')).toBe(true);
    expect(standard.isSecretName(name)).toBe(false);
  });

  it('matches an added name as whole words in any spelling', () => {
    const redactor = new Redactor({ keys: ['tax id'] });
    const names = ['taxId', 'TAX_ID', 'x-taxid', 'tax', 'syntaxId', 'password'];
    expect(names.filter((name) => redactor.isSecretName(name))).toEqual([
      'taxId',
      'TAX_ID',
      'x-taxid',
      'password',
    ]);
  });

  it('gives the same answer each time for a global pattern', () => {
    const redactor = new Redactor({ keys: [/^pin/gi] });
    const answers = ['pin1', 'PIN2', 'pin3', 'spin'].map((name) => redactor.isSecretName(name));
    expect(answers).toEqual([true, true, true, false]);
  });

  it('frees an allowed name in any spelling, and no other', () => {
    const redactor = new Redactor({ allow: ['next_page_token', 'code'] });
    const names = ['nextPageToken', 'page[next-page-token]', 'code', 'token', 'auth_code'];
    expect(names.filter((name) => redactor.isSecretName(name, 'query'))).toEqual([
      'token',
      'auth_code',
    ]);
  });

  it('still judges rightly after more names than it remembers', () => {
    const redactor = new Redactor();
    for (let n = 0; n < 6000; n++) redactor.isSecretName(`field${n}`);
    expect([redactor.isSecretName('token'), redactor.isSecretName('field1')]).toEqual([
      true,
      false,
    ]);
  });
});
