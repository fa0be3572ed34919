import type { InternalAxiosRequestConfig } from 'axios';
import { KitError } from './kit-error.js';

/** `auth.token()` or `auth.refresh()` failed, with `cause`. The code is `ERR_AUTH_REFRESH`. */
export class AuthRefreshError extends KitError {
  constructor(config: InternalAxiosRequestConfig, hook: 'token' | 'refresh', cause: unknown) {
    super(
      'ERR_AUTH_REFRESH',
      config,
      `could not be signed in, since auth.${hook}() failed: ${reasonOf(cause)}`,
    );
    Object.defineProperty(this, 'cause', { value: cause, writable: true, configurable: true });
  }
}

function reasonOf(cause: unknown): string {
  const reason = (cause as { message?: unknown } | null | undefined)?.message ?? cause;
  return (typeof reason === 'string' && reason) || 'no reason was given';
}
