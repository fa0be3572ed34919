import type { InternalAxiosRequestConfig } from 'axios';
import { CONTEXT, type CallContext } from './call-context.js';
import { headerOf } from './headers.js';

/**
 * `axiosRef.request(error.config)` brings a config that has been through the pipeline. This takes
 * back what the pipeline did to it, so that no body is transformed twice and no old token is sent.
 */
export function undoEarlierCall(config: InternalAxiosRequestConfig): void {
  const earlier = (config as { [CONTEXT]?: CallContext })[CONTEXT];
  if (!earlier) return;
  if (earlier.sentData !== undefined && config.data === earlier.sentData) {
    config.data = earlier.given.data;
    config.transformRequest = earlier.given.transformRequest;
  }
  if (!headerOf(earlier.given.headers, 'content-length')) config.headers.delete('content-length');
  for (const [name, value] of earlier.ownHeaders ?? []) {
    if (config.headers.get(name) === value) config.headers.delete(name);
  }
}
