import { inspect, type InspectOptions } from 'node:util';
import type { AxiosError, AxiosRequestConfig } from 'axios';
import { methodOf } from '../options/request-url.js';
import type { CallRedaction } from './call-redaction.js';
import { EXCHANGE_FIELDS } from './exchange-fields.js';
import { read } from './fields.js';
import type { Redactor } from './redactor.js';

/** How much of each body, and of the other fields together, a printed error shows. */
export const MAX_PRINTED_BYTES = 10_240;

/** Fields that axios, Node and the kit fill with words of their own. */
const LABELS = new Set([
  'name',
  'code',
  'status',
  'syscall',
  'address',
  'phase',
  'limit',
  'method',
]);

/** Messages of axios and Node that quote nothing of the request. */
const STOCK_MESSAGE =
  /^(?:Request failed with status code \d+|timeout of \d+ms exceeded|canceled|socket hang up|stream has been aborted|(?:connect|read|write) E[A-Z]+(?: [\da-f.:]+)?|)$/;

export function isStockMessage(message: string): boolean {
  return STOCK_MESSAGE.test(message);
}

export function isLabel(key: string, value: unknown): boolean {
  if (!LABELS.has(key) || typeof value === 'object') return false;
  return typeof value !== 'string' || /^[\w.:-]*$/.test(value);
}

export function contentTypeOf(headers: unknown): string | undefined {
  const name = Object.keys(headers ?? {}).find((key) => key.toLowerCase() === 'content-type');
  return name && String(read(headers as object, name));
}

/** An AxiosError as plain data without secrets. `hidden` names fields that are not enumerable. */
export function printoutOf(
  error: AxiosError,
  redaction: CallRedaction,
  config: AxiosRequestConfig | undefined,
  hidden: Iterable<string> = [],
): Record<string, unknown> {
  const redactor = redaction.forExchange(config ?? {});
  const given = String(error.message ?? '');
  const message = isStockMessage(given) ? given : redactor.text(given);
  const labels: Record<string, unknown> = {};
  const others: [string, unknown][] = [];
  for (const key of new Set([...Object.keys(error), ...hidden, 'cause'])) {
    if (key === 'message' || key === 'stack' || EXCHANGE_FIELDS.includes(key)) continue;
    const value = read(error, key);
    if (isLabel(key, value)) labels[key] = value;
    else others.push([key, value]);
  }
  const { response } = error;
  const url = config && redaction.url(config);
  return {
    name: error.name,
    message,
    stack: error.stack && String(error.stack).replaceAll(given, () => message),
    ...labels,
    ...(redactor.value(Object.fromEntries(others), MAX_PRINTED_BYTES) as object),
    ...(config && {
      method: methodOf(config),
      url,
      config: { method: config.method, url, ...partsOf(config, redactor) },
    }),
    ...(response && {
      response: { ...statusOf(response, redactor), ...partsOf(response, redactor) },
    }),
  };
}

/** A printout in the form that Node gives to an error: the stack, then the fields. */
export function formatPrintout(printout: Record<string, unknown>, options: InspectOptions): string {
  const { name, message, stack, isAxiosError, ...fields } = printout;
  const title = `${name}: ${message}`;
  const head = !stack ? title : String(stack).includes(`${message}`) ? stack : `${title}\n${stack}`;
  const depth = options.depth === null ? null : Math.max(0, options.depth ?? 2);
  return `${head} ${inspect(fields, { ...options, depth, showHidden: false })}`;
}

export function statusOf(
  { status, statusText }: { status: number; statusText?: string },
  redactor: Redactor,
): { status: number; statusText: string } {
  return { status, statusText: redactor.text(String(statusText ?? '')) };
}

function partsOf(message: { headers?: unknown; data?: unknown }, redactor: Redactor): object {
  const { headers, data } = message;
  const options = { contentType: contentTypeOf(headers), maxBytes: MAX_PRINTED_BYTES };
  return {
    headers: redactor.headers(headers),
    ...(data !== undefined && { data: redactor.body(data, options) }),
  };
}
