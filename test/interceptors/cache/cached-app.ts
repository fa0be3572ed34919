import type { AxiosRequestConfig } from 'axios';
import { callOf, ResponseCacheInterceptor, type HttpKitOptions } from 'nestjs-http-kit';
import { simulateApp, type Answer, type Sent } from '../../support/simulated-app.js';

/** A simulated app. Its `read()` tells how a read was answered and by which request: `'hit 1'`. */
export async function cachedApp(options: HttpKitOptions, answer?: (request: Sent) => Answer) {
  const started = await simulateApp({ retry: false, ...options }, answer);
  const { api, app } = started;
  // The first read loads the rules of the cache, which takes real time.
  const headers = { 'cache-control': 'only-if-cached' };
  await api.get('/', { headers, validateStatus: null, httpKit: { cache: true } });

  async function read(url = '/a', config?: AxiosRequestConfig): Promise<string> {
    const response = await api.get(url, config);
    return `${callOf(response)!.cache} ${response.data.n}`;
  }
  return { ...started, read, cache: app.get(ResponseCacheInterceptor) };
}

export function saying(cacheControl: string): { headers: Record<string, string> } {
  return { headers: { 'cache-control': cacheControl } };
}
