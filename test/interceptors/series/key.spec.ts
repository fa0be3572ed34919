import { describe, expect, it } from '@jest/globals';
import type { AxiosRequestConfig } from 'axios';
import { inMemory, startScene, type RootOptions } from '../../support/scene.js';

/** Whether the second call supersedes the first. */
async function shareASeries(
  calls: AxiosRequestConfig[],
  series: RootOptions['series'] = 'latest',
): Promise<boolean> {
  const { api } = await startScene({ series, axios: { adapter: inMemory(() => 200) } });
  const [first] = await Promise.allSettled(calls.map((it) => api.request({ url: '/', ...it })));
  return first!.status === 'rejected' && first!.reason.superseded;
}

const differingIn = (where: 'headers' | 'params', name: string) =>
  ['one', 'two'].map((value) => ({ [where]: { [name]: value } }));

describe('the default key of a series', () => {
  it.each<[string, AxiosRequestConfig[]]>([
    ['method', [{}, { method: 'POST' }]],
    ['path', [{}, { url: '/other' }]],
    ['origin', [{}, { baseURL: 'http://other.test' }]],
    ['basic auth', ['a', 'b'].map((username) => ({ auth: { username, password: 'x' } }))],
    ['user in the URL', ['a', 'b'].map((user) => ({ url: `http://${user}:x@shop.test` }))],
    ['access_token in the query', differingIn('params', 'access_token')],
  ])('tells calls apart by their %s', async (_what, calls) => {
    expect(await shareASeries(calls)).toBe(false);
  });

  it.each([
    'Authorization',
    'Cookie',
    'X-Api-Key',
    'X-Signin-Token',
    'X-DocuSign-Auth',
    'X-Page-Access-Token',
    'X-NextAuth-Session',
    'X-PagerDuty-Token',
  ])('tells calls apart by the credential in %s', async (name) => {
    expect(await shareASeries(differingIn('headers', name))).toBe(false);
  });

  it.each([
    ['params', 'q'],
    ['params', 'code'],
    ['params', 'pageToken'],
    ['params', 'next_token'],
    ['params', 'sig'],
    ['headers', 'X-Request-Id'],
    ['headers', 'X-Signature'],
    ['headers', 'X-CSRF-Token'],
  ] as const)('takes no notice of %s.%s', async (where, name) => {
    expect(await shareASeries(differingIn(where, name))).toBe(true);
  });
});

describe('the key option of a series', () => {
  it('joins calls to different URLs when it is a string', async () => {
    expect(await shareASeries([{}, { url: '/b' }], { mode: 'latest', key: 'all' })).toBe(true);
  });

  it('tells apart users who share credentials when it is a function', async () => {
    const series = { mode: 'latest', key: ({ headers }: any) => headers['x-user'] } as const;
    expect(await shareASeries(differingIn('headers', 'x-user'))).toBe(true);
    expect(await shareASeries(differingIn('headers', 'x-user'), series)).toBe(false);
  });

  it('fails the call when the function is async', async () => {
    const { api } = await startScene({ series: { mode: 'latest', key: (async () => 'a') as any } });
    await expect(api.get('/')).rejects.toThrow(/series\.key\(\).*a string/);
  });
});
