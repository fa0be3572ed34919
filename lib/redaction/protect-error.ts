import { inspect, isDeepStrictEqual, type InspectOptions } from 'node:util';
import type { AxiosError, AxiosRequestConfig } from 'axios';
import { methodOf } from '../options/request-url.js';
import { CallRedaction, ensuredRedactionOf, redactionOf } from './call-redaction.js';
import {
  EXCHANGE_FIELDS,
  formatPrintout,
  isAxiosError,
  isLabel,
  isStockMessage,
  MAX_PRINTED_BYTES,
  printoutOf,
  statusOf,
} from './error-printout.js';
import { isError, MAX_DEPTH, read } from './fields.js';
import type { Redactor } from './redactor.js';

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

/**
 * Makes an AxiosError, or Node's error for a bad URL, safe to print, in place. Code still reads
 * the true `config`, `request` and `response`. Other errors, and those of calls without
 * redaction, are left as they are.
 */
export function protectError<T>(error: T, config?: AxiosRequestConfig): T {
  try {
    if (!isAxiosError(error) && !isInvalidUrlError(error)) return error;
    const own = isAxiosError(error) ? error.config : undefined;
    const redaction = redactionOf(config ?? own);
    if (redaction.redactor.finder) new Protector(redaction, (config ?? own)!).protect(error, own);
  } catch {
    // A frozen error cannot be protected, and a failure here must not take its place.
  }
  return error;
}

/** Removes the request and the body of the response for good, from the error and its causes. */
export function stripError(error: unknown): void {
  try {
    let link = error;
    for (let depth = 0; depth < MAX_DEPTH && typeof link === 'object' && link; depth++) {
      if (isAxiosError(link)) strip(link);
      link = read(link, 'cause');
    }
  } catch {
    // As above.
  }
}

export function protectionOf(error: object): Protection | undefined {
  return (error as { [PROTECTION]?: () => Protection })[PROTECTION]?.();
}

function strip(error: AxiosError): void {
  const config = protectionOf(error)?.config ?? error.config;
  if (!config) return;
  if (!protectionOf(error)) new Protector(ensuredRedactionOf(config), config).protect(error);
  const protection = protectionOf(error)!;
  const { redaction, hidden } = protection;
  const redactor = redaction.forExchange(config);
  const { response } = error;

  for (const key of hidden) show(error, key, maskedField(error, key, redactor));
  hidden.clear();
  for (const key of EXCHANGE_FIELDS) Reflect.deleteProperty(error, key);
  if (response) {
    const headers = redactor.headers(response.headers);
    show(error, 'response', { ...statusOf(response, redactor), headers });
  }
  protection.config = undefined;
  protection.redaction = new CallRedaction(redaction.redactor, undefined, {});
  protection.target = {
    method: config.method,
    baseURL: config.baseURL && redaction.url(config, config.baseURL),
    url: redaction.url(config, String(config.url ?? '')),
  };
}

/** Protects one error and all that it leads to. */
class Protector {
  private readonly seen = new Set<object>();
  /** Each message that held a secret, and what it became. Stacks quote messages. */
  private readonly rewritten = new Map<string, string>();
  private exchange?: Redactor;

  constructor(
    private readonly redaction: CallRedaction,
    private readonly config: AxiosRequestConfig,
  ) {}

  private get redactor(): Redactor {
    return (this.exchange ??= this.redaction.forExchange(this.config));
  }

  protect(error: Error, ownConfig?: AxiosRequestConfig): void {
    this.seen.add(error);
    const hidden = isAxiosError(error) ? this.closeExchange(error, ownConfig) : undefined;
    if (isInvalidUrlError(error)) this.maskUrls(error);
    this.protectCauses(error);
    this.maskMessage(error);
    for (const key of Object.keys(error)) {
      if (hidden && key === 'url') continue;
      if (this.hideIfSecret(error, key)) hidden?.add(key);
    }
  }

  private closeExchange(error: AxiosError, ownConfig?: AxiosRequestConfig): Set<string> {
    for (const key of EXCHANGE_FIELDS) hide(error, key);
    const known = protectionOf(error);
    if (known) return known.hidden;

    // The error's own config is the one that was sent, with the headers of its attempt.
    const config = ownConfig ?? this.config;
    if (config !== this.config) this.exchange = this.redaction.forExchange(config);
    const protection: Protection = { redaction: this.redaction, config, hidden: new Set() };
    Object.assign(error, { method: methodOf(config), url: this.redaction.url(config) });
    // A function shows nothing of what it holds, even to a printer that shows hidden fields.
    define(error, PROTECTION, () => protection);
    define(error, 'toJSON', toJSON);
    define(error, inspect.custom, toInspected);
    return protection.hidden;
  }

  private maskUrls(error: Error): void {
    for (const key of ['input', 'base']) {
      const url = read(error, key);
      if (typeof url === 'string') show(error, key, this.redaction.url(this.config, url));
    }
  }

  private protectCauses(error: Error): void {
    const { cause, errors } = error as Partial<AggregateError>;
    const safeCause = this.safeCause(cause);
    if (safeCause !== cause) replace(error, 'cause', safeCause);
    if (!Array.isArray(errors) || !errors.every(isError)) return;
    replace(
      error,
      'errors',
      errors.map((inner) => this.safeCause(inner)),
    );
  }

  /** The cause itself, protected, or a masked copy where it cannot be changed. */
  private safeCause(cause: unknown): unknown {
    if (cause === undefined || this.seen.has(cause as object)) return cause;
    if (isError(cause) && Object.isExtensible(cause) && this.seen.size < 4 * MAX_DEPTH) {
      // The failure of another request, such as one for a token, has secrets of its own.
      const config = isAxiosError(cause) ? cause.config : undefined;
      if (config && config !== this.config && !protectionOf(cause)) {
        const inner = new Protector(
          ensuredRedactionOf(config, {}, this.redaction.redactor),
          config,
        );
        for (const error of this.seen) inner.seen.add(error);
        inner.protect(cause);
        for (const [from, to] of inner.rewritten) this.rewritten.set(from, to);
      }
      this.protect(cause);
      return cause;
    }
    if (isError(cause)) this.rewrite(String(cause.message));
    const copy = this.redactor.value(cause, MAX_PRINTED_BYTES);
    return isDeepStrictEqual(copy, cause) ? cause : copy;
  }

  private maskMessage(error: Error): void {
    const { message } = error;
    const masked = typeof message === 'string' ? this.rewrite(message) : message;
    if (this.rewritten.size === 0) return;
    // Reading the stack is what makes V8 format it, so it is read only now.
    const { stack } = error;
    if (masked !== message) replace(error, 'message', masked);
    if (typeof stack !== 'string') return;
    const maskedStack = this.withRewrites(stack);
    if (maskedStack !== stack) replace(error, 'stack', maskedStack);
  }

  private rewrite(message: string): string {
    if (isStockMessage(message)) return message;
    const masked = this.redactor.text(this.withRewrites(message));
    if (masked !== message) this.rewritten.set(message, masked);
    return masked;
  }

  /** Outer messages come first, since they may quote inner ones. */
  private withRewrites(text: string): string {
    return [...this.rewritten].reduceRight(
      (all, [from, to]) => all.replaceAll(from, () => to),
      text,
    );
  }

  /** pino, winston and a spread read enumerable fields directly, so those must be harmless. */
  private hideIfSecret(error: Error, key: string): boolean {
    const value = read(error, key);
    if (key === 'message' || key === 'stack' || key === 'cause' || key === 'response') return false;
    if (isLabel(key, value) && typeof value !== 'object') return false;
    const isFigure = typeof value !== 'string' && typeof value !== 'object';
    if (isFigure && !this.redaction.redactor.isSecretName(key)) return false;
    if (key === 'errors' && Array.isArray(value) && value.every(isError)) return false;

    const masked = maskedField(error, key, this.redactor);
    if (isDeepStrictEqual(masked, value)) return false;
    // The issues of a validation are there to be printed.
    if (key === 'issues') show(error, key, masked);
    else hide(error, key);
    return key !== 'issues';
  }
}

function toJSON(this: AxiosError): Record<string, unknown> {
  try {
    const { redaction, config, hidden } = protectionOf(this)!;
    return printoutOf(this, redaction, config, hidden);
  } catch {
    const { name, message, code, status } = this;
    return { name, message, code, status, method: read(this, 'method'), url: read(this, 'url') };
  }
}

function toInspected(this: AxiosError, _depth: number, options: InspectOptions = {}): string {
  return formatPrintout(toJSON.call(this), options);
}

function isInvalidUrlError(error: unknown): error is TypeError {
  return isError(error) && read(error, 'code') === 'ERR_INVALID_URL' && 'input' in error;
}

function maskedField(error: Error, key: string, redactor: Redactor): unknown {
  if (redactor.isSecretName(key)) return redactor.censor;
  return redactor.value(read(error, key), MAX_PRINTED_BYTES);
}

/** An accessor keeps the value even from a printer that shows what is not enumerable. */
function hide(error: Error, key: string): void {
  if (!Object.prototype.propertyIsEnumerable.call(error, key)) return;
  let value = read(error, key);
  Reflect.defineProperty(error, key, {
    get: () => value,
    set: (next) => (value = next),
    enumerable: false,
    configurable: true,
  });
}

function show(error: Error, key: string, value: unknown): void {
  define(error, key, value, true);
}

function replace(error: Error, key: string, value: unknown): void {
  define(error, key, value, Object.prototype.propertyIsEnumerable.call(error, key));
}

function define(error: Error, key: PropertyKey, value: unknown, enumerable = false): void {
  Reflect.defineProperty(error, key, { value, enumerable, writable: true, configurable: true });
}
