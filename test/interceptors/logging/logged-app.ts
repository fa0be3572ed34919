import type { HttpKitOptions, LoggingOptions, LogRecord } from 'nestjs-http-kit';
import { NO_BACKOFF, startApp } from '../../support/app.js';
import { startUpstream, type Received } from '../../support/upstream.js';

/** Answers `/404` with a 404, and any other path with a 200. */
const byPath = ({ url, reply }: Received) =>
  reply(Number(/^\/(\d{3})/.exec(url)?.[1] ?? 200), { ok: 1 });

/** An app with an upstream, a sink, and nothing logged yet. */
export async function startLoggedApp(
  logging: LoggingOptions = {},
  answer: (request: Received) => unknown = byPath,
  options: HttpKitOptions = {},
) {
  const upstream = await startUpstream(answer);
  const records: LogRecord[] = [];
  const sinks = [...(logging.sinks ?? []), { write: (record: LogRecord) => records.push(record) }];
  const kit = await startApp({
    axios: { baseURL: upstream.url },
    retry: NO_BACKOFF,
    logging: { ...logging, sinks },
    ...options,
  });
  kit.logged.length = 0;
  /** The lines so far, without what differs from run to run. */
  const lines = (): string[] =>
    kit.logged.map(
      ({ level, message }) =>
        `${level}: ${message.replaceAll(upstream.url, '').replace(/ \d+ms/, ' _ms')}`,
    );
  return { ...kit, upstream, records, lines };
}
