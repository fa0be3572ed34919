import { randomUUID } from 'node:crypto';
import { lineOf } from '../../interceptors/logging/log-line.js';
import type { LogRecord } from '../../interceptors/logging/log-record.js';
import type { LoggingSettings } from '../../interceptors/logging/logging.options.js';
import { loggedMessageOf } from '../../interceptors/logging/outbound-record.js';
import { CallRedaction } from '../../redaction/call-redaction.js';
import { printable } from '../../redaction/printable.js';
import type { Redactor } from '../../redaction/redactor.js';
import type { Exchange } from './inbound-exchange.js';
import { parsedBodyOf } from './inbound-platform.js';

const MAX_USER_AGENT_LENGTH = 300;

/** A request that the app has served. `url` is its path and query, and `route` the app's own. */
export interface InboundRecord extends Omit<
  LogRecord,
  'client' | 'name' | 'attempts' | 'cache' | 'fallback' | 'code' | 'message'
> {
  kind: 'inbound';
  correlationId: string;
  userAgent?: string;
}

interface Masking {
  redactor: Redactor;
  /** Routes whose `:param` segments may be secrets. */
  routes: string[];
}

export function inboundRecordOf(
  exchange: Exchange,
  correlationId: string,
  masking: Masking,
  options: LoggingSettings,
): InboundRecord {
  const { req, res, route, status, outcome } = exchange;
  const { redactor, routes } = masking;
  const method = req.method ?? '';
  const bytes = outcome === 'cancelled' ? NaN : Number(res.getHeader('content-length'));
  const userAgent = req.headers['user-agent'];
  return {
    v: 1,
    time: new Date(exchange.startedAt).toISOString(),
    kind: 'inbound',
    id: randomUUID(),
    correlationId,
    method,
    url: redactor.url(exchange.url, routes),
    ...(route !== undefined && { route: `${method} ${route}` }),
    ...(status !== undefined && { status }),
    outcome,
    durationMs: exchange.durationMs,
    ...(bytes >= 0 && { bytes }),
    ...(userAgent && { userAgent: redactor.text(userAgent).slice(0, MAX_USER_AGENT_LENGTH) }),
    ...messagesOf(exchange, masking, options),
  };
}

function messagesOf(
  { req, res, url, outcome, status, sentBody }: Exchange,
  { redactor, routes }: Masking,
  options: LoggingSettings,
): Pick<InboundRecord, 'request' | 'response'> {
  const hasBodies = options.bodies === true || (options.bodies === 'errors' && outcome === 'error');
  if (!hasBodies && !options.headers) return {};

  const received = { url, headers: { ...req.headers }, data: parsedBodyOf(req) };
  const route = routes.find((it) => redactor.url(url, it) !== redactor.url(url));
  // An answer may repeat a secret of the request, as Nest's 404 does with the whole URL.
  const withEchoes = new CallRedaction(redactor, route, received).forExchange(received);
  const parts = { ...options, hasBodies };
  const request = loggedMessageOf(received, withEchoes, parts);
  if (status === undefined) return request ? { request } : {};

  const { text, description } = (hasBodies && sentBody?.content()) || {};
  let response = loggedMessageOf({ headers: res.getHeaders(), data: text }, withEchoes, parts);
  if (description) response = { ...response, body: description };
  return { ...(request && { request }), ...(response && { response }) };
}

/** `inbound GET /orders/7 200 84ms 1.2kB id=c41 agent="curl/8.5.0"` */
export function inboundLineOf(record: LogRecord): string {
  const { userAgent } = record as { userAgent?: string };
  const agent = userAgent ? printable(` agent=${JSON.stringify(userAgent)}`) : '';
  return `inbound ${lineOf(record)}${agent}`;
}
