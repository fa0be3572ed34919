import { Agent } from 'node:http';
import { expect, it } from '@jest/globals';
import type { HttpService } from '@nestjs/axios';
import type { AxiosRequestConfig } from 'axios';
import { getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { startApp } from '../../support/app.js';
import { changingRequests } from '../../support/intercepting.js';
import { atOnce, pass, simulateApp } from '../../support/simulated-app.js';
import { startUpstreamAnswering } from '../../support/upstream.js';

type Pair = [string, AxiosRequestConfig, AxiosRequestConfig];

async function requestsFor(...configs: AxiosRequestConfig[]): Promise<number> {
  const { api, sent } = await simulateApp({ dedupe: true }, () => ({ after: 10 }));
  const calls = Promise.all(configs.map((config) => api.request({ url: '/', ...config })));
  await pass(20);
  await calls;
  return sent.length;
}

const both = (name: string, config: AxiosRequestConfig): Pair => [name, config, config];

it.each<Pair>([
  both('are HEAD', { method: 'head' }),
  both('have one agent', { httpAgent: new Agent() }),
  ['order query names otherwise', { url: '/?a=1&b=2' }, { params: { b: 2, a: 1 } }],
  ['spell the URL otherwise', { url: '/a#top' }, { url: 'http://SHOP.test:80/a' }],
  ['spell headers otherwise', { headers: { a: '1', B: '2' } }, { headers: { b: '2', A: '1' } }],
  ['are traced', { headers: { traceparent: 'a', 'x-request-id': 'a' } }, { headers: { b3: 'b' } }],
  ['have names and signals', { httpKit: { name: 'a' } }, { signal: new AbortController().signal }],
])('two calls share a request when they %s', async (_, first, second) => {
  expect(await requestsFor(first, second)).toBe(1);
});

it.each<Pair>([
  both('are POST', { method: 'post' }),
  both('are streams', { responseType: 'stream' }),
  ['differ in method', {}, { method: 'head' }],
  ['differ in host', {}, { baseURL: 'http://other.test' }],
  ['order the values of one name otherwise', { url: '/?a=1&a=2' }, { url: '/?a=2&a=1' }],
  ['differ in a header', {}, { headers: { 'accept-language': 'de' } }],
  ['differ in body', { data: { a: 1 } }, { data: { a: 2 } }],
  ['differ in agent', { httpsAgent: new Agent() }, { httpsAgent: new Agent() }],
  ['differ in proxy', {}, { proxy: { host: 'proxy.test', port: 1 } }],
  ['differ in socket', {}, { socketPath: 'shop.sock' }],
  ['differ in responseType', {}, { responseType: 'text' }],
  ['differ in transformResponse', {}, { transformResponse: (data) => data }],
  ['differ in failIf', {}, { httpKit: { failIf: () => false } }],
  ['differ in time limit', {}, { httpKit: { timeout: '1s' } }],
  [
    'differ in key',
    { httpKit: { dedupe: { key: () => 'a' } } },
    { httpKit: { dedupe: { key: () => 'b' } } },
  ],
  ['have it on and off', {}, { httpKit: { dedupe: false } }],
])('two calls send a request each when they %s', async (_, first, second) => {
  expect(await requestsFor(first, second)).toBe(2);
});

it('two clients share nothing', async () => {
  const upstream = await startUpstreamAnswering(200);
  const imports = [HttpKitModule.register({ name: 'other' })];
  const { app, api } = await startApp({ dedupe: true }, { imports });
  const other = app.get<HttpService>(getHttpServiceToken('other')).axiosRef;
  await Promise.all([api, other, other].map((client) => client.get(upstream.url)));
  expect(upstream.requests).toHaveLength(2);
});

it('tracing and correlation headers that the pipeline adds keep no calls apart', async () => {
  let n = 0;
  const { api, sent } = await simulateApp({
    dedupe: true,
    correlation: { header: 'x-flow', id: () => `flow-${n++}` },
    interceptors: [
      changingRequests('attempt', ({ headers }) => headers.set('traceparent', `${n++}`)),
    ],
  });
  await atOnce(5, () => api.get('/'));
  expect(sent).toHaveLength(1);
});
