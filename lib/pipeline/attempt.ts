import { throwIfCancelled } from './cancellation.js';
import { copyHeaders } from './headers.js';
import { HTTP_CALL } from './http-call.js';
import type { HttpKitNext, HttpKitRequestConfig } from './interceptor.js';

export const ATTEMPT = Symbol.for('nestjs-http-kit.attempt');

type Attempt = HttpKitRequestConfig<{ [ATTEMPT]?: number }>;

/** Counts an attempt that has passed the breaker and the queues, and gives it its own config. */
export function beginAttempt(next: HttpKitNext): HttpKitNext {
  return (config) => {
    throwIfCancelled(config);
    const attempt: Attempt = { ...config };
    attempt.headers = copyHeaders(config.headers);
    attempt[ATTEMPT] = ++config[HTTP_CALL].attempts;
    return next(attempt);
  };
}

/** 1 for the first attempt of a call, and `undefined` for a config that has not got that far. */
export function attemptOf(config: object | undefined): number | undefined {
  return (config as Attempt | undefined)?.[ATTEMPT];
}
