import { ensuredRedactionOf } from './call-redaction.js';
import { isAxiosError, printoutOf } from './error-printout.js';
import { protectionOf } from './protect-error.js';
import type { RedactOptions } from './redact-options.js';
import { Redactor } from './redactor.js';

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
  if (!isAxiosError(value)) return Redactor.standard.withOptions(options).value(value);

  const { redaction, config = value.config, hidden } = protectionOf(value) ?? {};
  const masking = redaction?.withOptions(options) ?? ensuredRedactionOf(config ?? {}, options);
  return printoutOf(value, masking, config, hidden);
}
