import { isDeepStrictEqual } from 'node:util';
import type { AxiosError, AxiosRequestConfig } from 'axios';
import { methodOf } from '../options/request-url.js';
import { ensuredRedactionOf, fullUrlOf, type CallRedaction } from './call-redaction.js';
import { MAX_PRINTED_BYTES } from './error-printout.js';
import { replace, show } from './error-properties.js';
import { hideExchange } from './exchange-fields.js';
import { isError, read } from './fields.js';
import { isAxiosError } from './is-axios-error.js';
import { MaskedMessages } from './masked-messages.js';
import { protectionOf, setProtection } from './protection.js';
import type { Redactor } from './redactor.js';
import { hideIfSecret, isErrorList } from './secret-fields.js';

/** Further causes are replaced by masked copies. */
const MAX_ERRORS = 128;
const REFUSED_OR_LATE =
  /^(?:ERR_(?:CIRCUIT_OPEN|RATE_LIMITED|BULKHEAD_FULL|SERIES_FULL)|ETIMEDOUT)$/;

export function isInvalidUrlError(error: unknown): error is TypeError {
  return isError(error) && read(error, 'code') === 'ERR_INVALID_URL' && 'input' in error;
}

/**
 * Refusals and timeouts quote nothing but the masked URL. They come in floods, and must not each
 * cost a search of the body for its secrets.
 */
function isInWordsOfKit(error: Error & AxiosRequestConfig & { code?: string }): boolean {
  const { code = '', cause, message, method, url } = error;
  return REFUSED_OR_LATE.test(code) && !cause && String(message).startsWith(`${method} ${url} `);
}

/** Takes the secrets of one request out of sight in an error, and in all that it leads to. */
export class ErrorProtector {
  private exchange?: Redactor;

  constructor(
    private readonly redaction: CallRedaction,
    private readonly config: AxiosRequestConfig,
    private readonly seen = new Set<unknown>(),
    private readonly messages = new MaskedMessages(),
  ) {}

  private readonly redactor = (): Redactor =>
    (this.exchange ??= this.redaction.forExchange(this.config));

  private readonly mask = (text: string): string => this.redactor().text(text);

  protect(error: Error): void {
    this.seen.add(error);
    const hidden = isAxiosError(error) ? this.closeExchange(error) : undefined;
    if (isInvalidUrlError(error)) this.maskUrls(error);
    this.protectCauses(error);
    if (!hidden || !isInWordsOfKit(error)) this.messages.maskIn(error, this.mask);
    for (const key of Object.keys(error)) {
      if (hidden && key === 'url') continue;
      if (hideIfSecret(error, key, this.redaction.redactor, this.redactor)) hidden?.add(key);
    }
  }

  /** Hides what was sent and received, and shows the method and the URL instead. */
  private closeExchange(error: AxiosError): Set<string> {
    const known = protectionOf(error);
    // A stripped error has nothing left to hide.
    if (known && !known.config) return known.hidden;
    hideExchange(error);
    const { redaction, config } = this;
    // A mock adapter may reject one call after another with the same error.
    const isReused = known?.config !== config && error.config === config;
    if (known && !isReused) return known.hidden;

    const hidden = known?.hidden ?? new Set();
    Object.assign(error, { method: methodOf(config), url: redaction.url(config) });
    setProtection(error, { redaction, config, hidden });
    return hidden;
  }

  private maskUrls(error: Error): void {
    const written = fullUrlOf(this.config);
    for (const key of ['input', 'base']) {
      // axios cuts a URL at its `#`, which leaves nothing to tell the start of a password by.
      const url = key === 'input' && written.includes('#') ? written : read(error, key);
      if (typeof url === 'string') show(error, key, this.redaction.url(this.config, url));
    }
  }

  private protectCauses(error: Error): void {
    const cause = read(error, 'cause');
    const safeCause = this.safeCause(cause);
    if (safeCause !== cause) replace(error, 'cause', safeCause);
    const errors = read(error, 'errors');
    if (!isErrorList(errors)) return;
    const safeErrors = errors.map((inner) => this.safeCause(inner));
    replace(error, 'errors', safeErrors);
  }

  /** The cause itself, protected, or a masked copy where it cannot be changed. */
  private safeCause(cause: unknown): unknown {
    if (cause === undefined || this.seen.has(cause)) return cause;
    if (isError(cause) && Object.isExtensible(cause) && this.seen.size < MAX_ERRORS) {
      this.protectFromItsOwnRequest(cause);
      this.protect(cause);
      return cause;
    }
    if (isError(cause)) this.messages.rewrite(String(cause.message), this.mask);
    const copy = this.redactor().value(cause, MAX_PRINTED_BYTES);
    return isDeepStrictEqual(copy, cause) ? cause : copy;
  }

  /** The failure of another request, such as one for a token, has secrets of its own. */
  private protectFromItsOwnRequest(cause: Error): void {
    const config = isAxiosError(cause) ? cause.config : undefined;
    if (!config || config === this.config || protectionOf(cause)) return;
    const redaction = ensuredRedactionOf(config, {}, this.redaction.redactor);
    new ErrorProtector(redaction, config, new Set(this.seen), this.messages).protect(cause);
  }
}
