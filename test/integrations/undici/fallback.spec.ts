import http from 'node:http';
import { Readable } from 'node:stream';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import axios, { type AxiosRequestConfig } from 'axios';
import { startUpstream } from '../../support/upstream.js';
import { expectSame, onUndici, undiciRequestsIn } from './transports.js';

afterEach(() => void jest.restoreAllMocks());

const startOk = () => startUpstream(({ reply }) => reply());
const setEnv = (env: Record<string, string>) => jest.replaceProperty(process, 'env', env);

describe("a call goes to axios's own adapter", () => {
  it.each<[string, AxiosRequestConfig]>([
    ['an agent', { httpAgent: new http.Agent() }],
    ['beforeRedirect', { beforeRedirect: () => {} }],
    ['a progress listener', { onDownloadProgress: () => {} }],
    ['maxRate', { maxRate: 1e9 }],
    ['lookup', { lookup: async () => '127.0.0.1' }],
    ['family', { family: 4 }],
    ['a transport', { transport: http }],
    ['insecureHTTPParser', { insecureHTTPParser: true }],
    ['an unknown httpVersion', { httpVersion: 3 as 1 }],
    ['a rare method', { method: 'PURGE' }],
    ['an Expect header', { method: 'PUT', data: 'a', headers: { Expect: '100-continue' } }],
    ['a Transfer-Encoding', { method: 'PUT', headers: { 'Transfer-Encoding': 'chunked' } }],
    ['a length on an empty DELETE', { method: 'DELETE', headers: { 'Content-Length': 0 } }],
    ['a bad header name', { headers: { 'a b': '1' } }],
    ['a body of no known kind', { method: 'PUT', data: 7 }],
    ['a data: URL', { baseURL: '', url: 'data:,a' }],
    ['a URL that is none', { baseURL: '', url: '/a' }],
    ['params that cannot be sent', { params: {}, paramsSerializer: () => 'a b' }],
    ['a negative timeout', { timeout: -1 }],
    ['bad sensitiveHeaders', { sensitiveHeaders: 'a' as never }],
  ])('when it has %s', async (_, config) => {
    const upstream = await startOk();
    const { response, error } = await expectSame(
      { baseURL: upstream.url, ...config },
      [upstream],
      false,
    );
    expect(response ?? error).toBeDefined();
  });

  it('when its URL lacks the slashes', async () => {
    const upstream = await startOk();
    const { error } = await expectSame({ url: upstream.url.replace('//', '') }, [upstream], false);
    expect(error!.code).toBe('ERR_INVALID_URL');
  });

  it('when it names a proxy', async () => {
    const [upstream, { url, requests }] = [await startOk(), await startOk()];
    await onUndici().get(upstream.url, {
      proxy: { host: '127.0.0.1', port: Number(new URL(url).port) },
    });
    expect(requests[0]!.url).toBe(`${upstream.url}/`);
  });

  it.each(['http_proxy', 'HTTP_PROXY', 'all_proxy', 'ALL_PROXY'])(
    'when %s is set',
    async (name) => {
      const [upstream, proxy] = [await startOk(), await startOk()];
      setEnv({ [name]: proxy.url, NO_PROXY: '127.0.0.1:1,.test' });
      expect((await expectSame({ url: upstream.url }, [proxy], false)).requests).toHaveLength(1);
    },
  );

  it('when the global agent has been replaced or changed', async () => {
    const { url } = await startOk();
    const agent = http.globalAgent;
    const changes = [
      () => {
        http.globalAgent = new http.Agent();
        return { restore: () => (http.globalAgent = agent) };
      },
      () => jest.replaceProperty(agent, 'maxSockets', 1),
      () =>
        jest.replaceProperty(agent as any, 'options', {
          ...(agent as any).options,
          localAddress: '127.0.0.1',
        }),
    ];
    for (const change of changes) {
      const replaced = change();
      expect(await undiciRequestsIn(() => onUndici().get(url))).toBe(0);
      replaced.restore();
    }
    expect(await undiciRequestsIn(() => onUndici().get(url))).toBe(1);
  });

  it('when a later axios may know one of its options', async () => {
    const { url } = await startOk();
    jest.replaceProperty(axios, 'VERSION', '1.999.0' as never);
    expect(await undiciRequestsIn(() => onUndici().get(url))).toBe(1);
    expect(await undiciRequestsIn(() => onUndici().get(url, { novel: 1 } as object))).toBe(0);
  });
});

describe('with a proxy in the environment', () => {
  it.each(['*', 'a.test, 127.0.0.1', '.0.0.1'])(
    'no_proxy=%s keeps a call on undici',
    async (list) => {
      const [upstream, proxy] = [await startOk(), await startOk()];
      setEnv({ http_proxy: proxy.url, no_proxy: list });
      expect((await expectSame({ url: upstream.url }, [upstream])).requests).toHaveLength(1);
    },
  );

  it('proxy: false keeps a call on undici', async () => {
    const [upstream, proxy] = [await startOk(), await startOk()];
    setEnv({ http_proxy: proxy.url });
    expect(
      (await expectSame({ url: upstream.url, proxy: false }, [upstream])).requests,
    ).toHaveLength(1);
  });

  async function startRedirectToProxied(status: number) {
    const [far, proxy] = [
      await startOk(),
      await startUpstream(({ reply }) => reply(status, {}, { location: '/c' })),
    ];
    const near = await startUpstream(({ reply }) => reply(307, '', { location: `${far.url}/b` }));
    setEnv({ http_proxy: proxy.url, no_proxy: new URL(near.url).host });
    return { near, far, proxy };
  }

  it('a redirect to a proxied host goes through the proxy, without credentials', async () => {
    const { near, far, proxy } = await startRedirectToProxied(200);
    const config = { url: near.url, method: 'PUT', params: { a: 1 }, headers: { Cookie: 'a' } };
    const auth = { username: 'a', password: 'b' };
    const { requests } = await expectSame(
      () => ({ ...config, auth, data: Readable.from(['ab']) }),
      [proxy],
    );
    expect(requests).toMatchObject([{ url: `${far.url}/b`, body: 'ab' }]);
  });

  it('redirects before and after the proxy count together', async () => {
    const { near, proxy } = await startRedirectToProxied(302);
    const error = await onUndici()
      .get(near.url, { maxRedirects: 1 })
      .catch((error) => error);
    expect(error).toMatchObject({ code: 'ERR_FR_TOO_MANY_REDIRECTS', config: { url: near.url } });
    expect([error.request._redirectCount, proxy.requests.length]).toEqual([2, 1]);
  });
});
