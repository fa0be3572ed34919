import { gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { callOf } from 'nestjs-http-kit';
import { failureOf, startApp } from '../support/app.js';
import { startUpstreamAnswering, type Received } from '../support/upstream.js';
import { passing } from './interceptor.js';

const wireOf = ({ method, url, headers, body }: Received) => ({ method, url, headers, body });

async function start(options: Parameters<typeof startApp>[0] = {}) {
  const upstream = await startUpstreamAnswering(409, 200);
  const started = await startApp({ axios: { baseURL: upstream.url }, ...options });
  return { ...started, sent: () => upstream.requests.map(wireOf) };
}

const prefixing = passing((config) => {
  config.url = `/v2${config.url}`;
  config.params = { ...config.params, page: (config.params?.page ?? 0) + 1 };
  config.data = { wrapped: config.data };
  config.headers.set('via', `${config.headers.get('via') ?? ''}+kit`);
});

const compressing = passing(
  (config) => {
    if (config.headers.has('content-encoding')) return;
    config.data = gzipSync(config.data);
    config.headers.set('content-encoding', 'gzip');
  },
  { stage: 'attempt' },
);

describe('axiosRef.request(error.config)', () => {
  it.each<[string, unknown, object?]>([
    ['JSON', { a: 1 }],
    ['text', '"a"'],
    ['a form', new URLSearchParams({ a: 'b c' })],
    ['bytes', Buffer.from([1, 2])],
    ['no body', undefined],
    [
      'a custom transform',
      { a: 1 },
      { transformRequest: (data: any) => `<${JSON.stringify(data)}>` },
    ],
    ['pathParams', {}, { httpKit: { pathParams: { id: ':id/a' } } }],
  ])('sends the same request through one fresh pipeline: %s', async (...[, data, config]) => {
    const { api, sent, events } = await start();
    const error = await failureOf(api.post('/:id', data, config));
    const response = await api.request(error.config);

    expect(sent()[1]).toEqual(sent()[0]);
    expect(callOf(response)).toMatchObject({ attempts: 1 });
    expect(callOf(response)?.id).not.toBe(callOf(error)?.id);
    expect(events.map(({ type }) => type)).toEqual(['request', 'error', 'request', 'response']);
  });

  it.each(
    Object.entries({ call: [prefixing], attempt: [compressing], both: [prefixing, compressing] }),
  )('does not do the work of an interceptor twice: %s', async (_stage, interceptors) => {
    const { api, sent } = await start({ interceptors });
    const error = await failureOf(api.post('/a', { a: 1 }, { params: { q: 'x' } }));
    const response = await api.request(error.config);
    await api.request(response.config);
    expect(sent()).toEqual(Array(3).fill(sent()[0]));
  });

  it('keeps what the app has changed on the config', async () => {
    const signing = passing(({ headers }) => headers.set('x-key', 'old', false));
    const { api, sent } = await start({ interceptors: [signing] });
    const { config } = await failureOf(api.post('/a', { a: 1 }, { params: { page: 1 } }));
    config.headers['x-key'] = 'new';
    config.params.page++;
    await api.request({ ...config, url: '/b', data: { longer: true } });
    expect(sent()[1]).toMatchObject({
      url: '/b?page=2',
      headers: { 'x-key': 'new', 'content-length': '15' },
      body: Buffer.from('{"longer":true}'),
    });
  });

  it('asks for the token again, and keeps the idempotency key', async () => {
    let n = 0;
    const { api, sent } = await start({
      auth: { token: () => `token-${++n}` },
      interceptors: [passing(({ headers }) => headers.set('Idempotency-Key', `key-${n}`, false))],
    });
    await api.request((await failureOf(api.post('/a'))).config);
    expect(sent()[1]!.headers).toMatchObject({
      authorization: 'Bearer token-2',
      'idempotency-key': 'key-0',
    });
  });

  it('works from an axios interceptor, though another makes the headers a plain object', async () => {
    const { api, sent } = await start();
    api.interceptors.request.use((config) => ({
      ...config,
      headers: { ...config.headers } as any,
    }));
    api.interceptors.response.use(undefined, (error) => api.request(error.config));
    expect((await api.post('/a', { a: 1 })).status).toBe(200);
    expect(sent()[1]).toEqual(sent()[0]);
  });
});
