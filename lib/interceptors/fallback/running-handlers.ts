import { AsyncLocalStorage } from 'node:async_hooks';
import type { AxiosError } from 'axios';
import { errorHooks } from '../../pipeline/hook-scope.js';
import type { FallbackHandler } from './fallback.options.js';

const storage = new AsyncLocalStorage<readonly FallbackHandler[]>();

export function runHandler(handler: FallbackHandler, error: AxiosError): unknown {
  return storage.run([...running(), handler], () => errorHooks.run(() => handler(error)));
}

/** Whether `handler` made the current call. Falling back to it again would never end. */
export function isInside(handler: FallbackHandler): boolean {
  return running().includes(handler);
}

function running(): readonly FallbackHandler[] {
  return (errorHooks.isInside && storage.getStore()) || [];
}
