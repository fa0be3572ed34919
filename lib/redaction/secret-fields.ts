import { isDeepStrictEqual } from 'node:util';
import { isLabel, MAX_PRINTED_BYTES } from './error-printout.js';
import { hide } from './error-properties.js';
import { isError, read } from './fields.js';
import type { Redactor } from './redactor.js';

/** These are masked where they stand. */
const MASKED_IN_PLACE = new Set(['message', 'stack', 'cause']);

/**
 * pino, winston and a spread read enumerable fields directly, so those must be harmless.
 * True if the field is now hidden. `redactor` is asked for only when there is text to search.
 */
export function hideIfSecret(
  error: Error,
  key: string,
  names: Redactor,
  redactor: () => Redactor,
): boolean {
  if (MASKED_IN_PLACE.has(key)) return false;
  const value = read(error, key);
  if (isLabel(key, value) || (key === 'errors' && isErrorList(value))) return false;
  const isFigure = typeof value !== 'string' && typeof value !== 'object';
  if (isFigure && !names.isSecretName(key)) return false;

  if (isDeepStrictEqual(maskedField(error, key, redactor()), value)) return false;
  hide(error, key);
  return true;
}

export function maskedField(error: Error, key: string, redactor: Redactor): unknown {
  if (redactor.isSecretName(key)) return redactor.censor;
  return redactor.value(read(error, key), MAX_PRINTED_BYTES);
}

export function isErrorList(value: unknown): value is Error[] {
  return Array.isArray(value) && value.every(isError);
}
