import { describe, expect, it, jest } from '@jest/globals';
import type { HttpService } from '@nestjs/axios';
import { getHttpServiceToken, HttpKitModule, type AuthOptions } from 'nestjs-http-kit';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { expectNotPrinted } from '../../redaction/printers.js';
import { failureOf, startApp } from '../../support/app.js';
import { changingRequests } from '../../support/intercepting.js';
import { startUpstream, startUpstreamAnswering } from '../../support/upstream.js';
import { expiredSession } from './session.js';

async function start(auth: AuthOptions, status = 200) {
  const upstream = await startUpstreamAnswering(status);
  const sent = (name = 'authorization') => upstream.requests.map(({ headers }) => headers[name]);
  return { upstream, sent, ...(await startApp({ axios: { baseURL: upstream.url }, auth })) };
}

describe('the token', () => {
  it('is asked for on each call, and no token means no header', async () => {
    const tokens = ['a', Promise.resolve('b\n'), undefined, null, ''];
    const { api, sent } = await start({ token: () => tokens.shift() });
    while (tokens.length > 0) await api.get('/');
    expect(sent()).toEqual(['Bearer a', 'Bearer b', undefined, undefined, undefined]);
  });

  it('goes bare in a header of any name, and is not printed from there', async () => {
    const auth = { token: () => 'tok-8f3a91c2', header: 'X-Shop', scheme: '' };
    const { api, sent } = await start(auth, 400);
    expectNotPrinted(await failureOf(api.get('/')), 'tok-8f3a91c2');
    expect(sent('x-shop')).toEqual(['tok-8f3a91c2']);
  });

  it("gives way to the caller's own credentials, whose 401 causes no refresh", async () => {
    const session = expiredSession();
    const { api, sent, upstream } = await start(session, 401);
    await failureOf(api.get('/', { headers: { authorization: 'Mine' } }));
    await failureOf(api.get('/', { auth: { username: 'a', password: 'b' } }));
    await failureOf(api.get(upstream.url.replace('//', '//a:b@')));
    await failureOf(api.get('/', { httpKit: { auth: false } }));
    expect(sent()).toEqual(['Mine', 'Basic YTpi', 'Basic YTpi', undefined]);
    expect(session.refresh).not.toHaveBeenCalled();
  });

  it('is asked for again when the config of an error is sent again', async () => {
    const tokens = ['a', 'b'];
    const { api, sent } = await start({ token: () => tokens.shift() }, 400);
    await failureOf(api.request((await failureOf(api.get('/'))).config));
    expect(sent()).toEqual(['Bearer a', 'Bearer b']);
  });

  it.each([
    ['throws', () => JSON.parse('{'), 'JSON'],
    ['rejects', () => Promise.reject(new Error('vault is sealed')), 'vault is sealed'],
    ['gives an object', () => ({ token: 'a' }), 'expected a string'],
  ])('fails the call before it is sent if token() %s', async (_, token, reason) => {
    const { api, sent } = await start({ token: token as never });
    const error = await failureOf(api.get('/'));
    expect(error).toMatchObject({ code: 'ERR_AUTH_REFRESH', name: 'AuthRefreshError' });
    expect(error.message).toContain('auth.token() failed');
    expect(error.message).toContain(reason);
    expect(sent()).toEqual([]);
  });
});

describe('where the token goes', () => {
  it('is not sent to an absolute URL on another host', async () => {
    const token = jest.fn(() => 'a');
    const { api } = await start({ token });
    const other = await startUpstreamAnswering(200);
    await api.get(other.url);
    await api.get('/', { baseURL: other.url });
    expect(other.requests.map(({ headers }) => headers.authorization)).toEqual([
      undefined,
      undefined,
    ]);
    expect(token).not.toHaveBeenCalled();
  });

  it('is sent to `origins` in place of the base URL', async () => {
    const other = await startUpstreamAnswering(200);
    const { api, sent } = await start({ token: () => 'a', origins: [`${other.url}/v1/`] });
    await api.get('/');
    await api.get(other.url);
    expect([sent()[0], other.requests[0]!.headers.authorization]).toEqual([undefined, 'Bearer a']);
  });

  it('must be known at start-up', async () => {
    await expect(startApp({ auth: { token: () => 'a' } })).rejects.toThrow('auth.origins');
  });

  it('does not include a named client', async () => {
    const upstream = await startUpstreamAnswering(200);
    const axios = { baseURL: upstream.url };
    const imports = [HttpKitModule.register({ name: 'other', axios })];
    const { app } = await startApp({ axios, auth: { token: () => 'a' } }, { imports });
    await app.get<HttpService>(getHttpServiceToken('other')).axiosRef.get('/');
    expect(upstream.requests[0]!.headers.authorization).toBeUndefined();
  });

  it('does not include a host that a later interceptor picks', async () => {
    const other = await startUpstreamAnswering(200);
    const { api } = await startApp({
      axios: { baseURL: (await startUpstream()).url },
      auth: { token: () => 'a' },
      interceptors: [changingRequests('attempt', (config) => (config.baseURL = other.url))],
    });
    await api.get('/');
    expect(other.requests[0]!.headers.authorization).toBeUndefined();
  });
});

async function startRedirecting(adapter: unknown, header: string, status = 200) {
  const other = await startUpstreamAnswering(status);
  const home = await startUpstream(({ url, reply }) => {
    if (url === '/away') reply(307, '', { location: other.url });
    else if (url === '/here') reply(303, '', { location: '/there' });
    else reply(status);
  });
  const session = expiredSession();
  const axios = { baseURL: home.url, adapter: adapter as never };
  return { other, home, session, ...(await startApp({ axios, auth: { ...session, header } })) };
}

describe.each([
  ['axios', () => 'http'],
  ['undici', undiciAdapter],
])('a redirect over %s', (_, adapter) => {
  it.each(['authorization', 'x-shop'])('keeps %s at home only', async (header) => {
    const { api, home, other } = await startRedirecting(adapter(), header);
    await api.get('/away');
    await api.get('/here');
    expect(other.requests[0]!.rawHeaders.join()).not.toContain('old');
    expect(home.requests[2]).toMatchObject({ url: '/there', headers: { [header]: 'Bearer old' } });
  });

  it.each(['/away', '/here'])('to a 401 does not repeat a POST to %s', async (path) => {
    const { api, home, session } = await startRedirecting(adapter(), 'authorization', 401);
    expect((await failureOf(api.post(path, {}))).status).toBe(401);
    expect(home.requests.filter(({ method }) => method === 'POST')).toHaveLength(1);
    expect(session.refresh).not.toHaveBeenCalled();
  });

  it('of a GET to a 401 at home does cause a refresh', async () => {
    const { api, session } = await startRedirecting(adapter(), 'authorization', 401);
    await failureOf(api.get('/here'));
    expect(session.refresh).toHaveBeenCalledTimes(1);
  });
});

describe('a redirect over fetch', () => {
  it('drops Authorization', async () => {
    const { api, other } = await startRedirecting('fetch', 'authorization');
    await api.get('/away');
    expect(other.requests[0]!.headers.authorization).toBeUndefined();
  });

  it('is not followed with the token in another header, which fetch would pass on', async () => {
    const { api, other } = await startRedirecting('fetch', 'x-shop');
    expect((await failureOf(api.get('/away'))).status).toBe(307);
    expect(other.requests).toEqual([]);
  });
});
