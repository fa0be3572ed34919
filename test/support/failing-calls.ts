import type { AxiosInstance } from 'axios';
import type { HttpKitOptions } from 'nestjs-http-kit';
import { failureOf } from './app.js';
import type { Received } from './upstream.js';

/** Fails as the path says. Whatever it tells has the word `private` in it. */
export function failingUpstream({ url, res, reply }: Received): void {
  const path = url.split('/').at(-1)!;
  if (path === 'reset') res.destroy();
  else if (path === 'garbage') res.socket!.end('private\r\n\r\n');
  else if (path === 'cut')
    res.writeHead(200, { 'content-length': 99 }).write('private', () => res.destroy());
  else if (path !== 'hang')
    reply(Number(path), { detail: 'private' }, { 'x-private': '1', 'retry-after': '77' });
}

export const FAILING_OPTIONS: HttpKitOptions = {
  retry: false,
  routes: {
    '/circuit/*': { circuitBreaker: { consecutiveFailures: 1, openDuration: '1h' } },
    '/limit/*': { rateLimit: { limit: 1, interval: '1h', maxWait: 0 } },
    '/bulkhead/*': { bulkhead: { maxConcurrent: 1, maxQueue: 0 } },
  },
};

/** One call for each way to fail, for a client with `FAILING_OPTIONS` and that upstream. */
export const FAILING_CALLS = {
  '302': (api) => api.get('/302'),
  '404': (api) => api.get('/404'),
  '503': (api) => api.get('/503'),
  '504': (api) => api.get('/504'),
  'attempt limit': (api) => api.get('/hang', { httpKit: { timeout: 5 } }),
  'total limit': (api) => api.get('/hang', { httpKit: { timeout: { total: 5 } } }),
  "axios's timeout": (api) => api.get('/hang', { timeout: 5 }),
  reset: (api) => api.get('/reset'),
  'cut body': (api) => api.get('/cut'),
  'not HTTP': (api) => api.get('/garbage'),
  'too large': (api) => api.get('/200', { maxContentLength: 1 }),
  cancel: (api) => api.get('/200', { signal: AbortSignal.abort() }),
  'open circuit': (api) => failureOf(api.get('/circuit/500')).then(() => api.get('/circuit/200')),
  'rate limit': (api) => api.get('/limit/200').then(() => api.get('/limit/200')),
  'full bulkhead': (api) => {
    const holder = api.get('/bulkhead/200');
    return api.get('/bulkhead/200').finally(() => holder);
  },
  'no token': (api) =>
    api.get('/200', { httpKit: { auth: { token: () => Promise.reject(new Error('private')) } } }),
  invalid: (api) => api.get('/200', { httpKit: { validate: { response: () => false } } }),
  reported: (api) => api.get('/200', { httpKit: { failIf: ({ data }) => data.detail } }),
} satisfies Record<string, (api: AxiosInstance) => Promise<unknown>>;

export type FailingCall = keyof typeof FAILING_CALLS;
