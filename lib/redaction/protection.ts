import { inspect, type InspectOptions } from 'node:util';
import type { AxiosError, AxiosRequestConfig } from 'axios';
import type { CallRedaction } from './call-redaction.js';
import { formatPrintout, printoutOf } from './error-printout.js';
import { define } from './error-properties.js';
import { read } from './fields.js';

const PROTECTION = Symbol.for('nestjs-http-kit.protection');

/** What a protected error needs to print itself. */
export interface Protection {
  redaction: CallRedaction;
  /** Gone once the error is stripped. */
  config?: AxiosRequestConfig;
  /** Where a stripped error's request went, without secrets. */
  target?: AxiosRequestConfig;
  /** Extra fields that hold a secret, and are printed only as masked copies. */
  hidden: Set<string>;
}

export function protectionOf(error: object): Protection | undefined {
  return (error as { [PROTECTION]?: () => Protection })[PROTECTION]?.();
}

/** From now on, `JSON.stringify` and `util.inspect` get a masked printout of the error. */
export function setProtection(error: AxiosError, protection: Protection): void {
  // A function shows nothing of what it holds, even to a printer that shows hidden fields.
  define(error, PROTECTION, () => protection);
  define(error, 'toJSON', toJSON);
  define(error, inspect.custom, toInspected);
}

function toJSON(this: AxiosError): Record<string, unknown> {
  try {
    const { redaction, config, hidden } = protectionOf(this)!;
    return printoutOf(this, redaction, config, hidden);
  } catch {
    const labels = ['name', 'message', 'code', 'status', 'method', 'url'];
    return Object.fromEntries(labels.map((key) => [key, read(this, key)]));
  }
}

function toInspected(this: AxiosError, _depth: number, options: InspectOptions = {}): string {
  return formatPrintout(toJSON.call(this), options);
}
