import type { AxiosError } from 'axios';
import { ensuredRedactionOf } from './call-redaction.js';
import { printoutOf } from './error-printout.js';
import { isAxiosError } from './is-axios-error.js';
import { protectionOf } from './protection.js';
import type { RedactOptions } from './redact-options.js';
import { DEFAULT_MAX_BYTES, Redactor } from './redactor.js';

/**
 * A copy of any value as plain JSON, with its secrets masked. Text stays text. Past 32 levels or
 * 1 MiB the copy is cut, and marked `[CUT]`.
 */
export function redact(value: string, options?: RedactOptions): string;
export function redact(value: unknown, options?: RedactOptions): unknown;
export function redact(value: unknown): unknown;
export function redact(value: unknown, given?: RedactOptions): unknown {
  // As a callback of `map`, the second argument is an index.
  const options = typeof given === 'object' && given !== null ? given : {};
  return Redactor.standard
    .withOptions(options)
    .value(value, DEFAULT_MAX_BYTES, (inner) =>
      isAxiosError(inner) ? maskedError(inner, options) : undefined,
    );
}

/** Only an error's own request says which secrets its message and its response may repeat. */
function maskedError(error: AxiosError, options: RedactOptions): object {
  const { redaction, config = error.config, hidden } = protectionOf(error) ?? {};
  const masking = redaction?.withOptions(options) ?? ensuredRedactionOf(config ?? {}, options);
  return printoutOf(error, masking, config, hidden);
}
