import type { AxiosRequestConfig } from 'axios';
import { redactionOf } from './call-redaction.js';
import { ErrorProtector, isInvalidUrlError } from './error-protector.js';
import { isAxiosError } from './is-axios-error.js';

/**
 * Makes an AxiosError, or Node's error for a bad URL, safe to print, in place. Code still reads
 * the true `config`, `request` and `response`. Other errors, and those of calls without
 * redaction, are left as they are.
 */
export function protectError<T>(error: T, config?: AxiosRequestConfig): T {
  try {
    if (!isAxiosError(error) && !isInvalidUrlError(error)) return error;
    // The error's own config is the one that was sent, with the headers of its attempt.
    const sent = isAxiosError(error) ? error.config : undefined;
    const redaction = redactionOf(config ?? sent);
    if (redaction.redactor.finder) new ErrorProtector(redaction, (sent ?? config)!).protect(error);
  } catch {
    // A frozen error cannot be protected, and a failure here must not take its place.
  }
  return error;
}
