import {
  BadGatewayException,
  GatewayTimeoutException,
  HttpException,
  ServiceUnavailableException,
} from '@nestjs/common';
import { failureKindOf } from '../errors/failure.js';

/** An `HttpException` has no place for a header, so the filter looks for this one. */
export class RefusedException extends ServiceUnavailableException {
  readonly headers: { 'Retry-After': string };

  constructor(cause: unknown) {
    const { retryAfterMs = 0 } = cause as { retryAfterMs?: number };
    const retryAfter = Math.max(1, Math.ceil(retryAfterMs / 1000));
    super({ statusCode: 503, message: 'Service Unavailable', retryAfter }, { cause });
    this.headers = { 'Retry-After': String(retryAfter) };
  }
}

/**
 * What the app's own caller should be told: 504 for a timeout, 503 for a call that the kit refused,
 * and otherwise 502. It holds nothing of the upstream. An `HttpException` comes back as it is.
 */
export function toHttpException(error: unknown): HttpException {
  if (error instanceof HttpException) return error;
  const kind = failureKindOf(error);
  if (kind === 'refusal') return new RefusedException(error);
  const options = { cause: error };
  return kind === 'timeout'
    ? new GatewayTimeoutException({ statusCode: 504, message: 'Gateway Timeout' }, options)
    : new BadGatewayException({ statusCode: 502, message: 'Bad Gateway' }, options);
}
