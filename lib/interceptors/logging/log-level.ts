import type { LogRecord } from './log-record.js';
import type { LoggingSettings } from './logging.options.js';

export type LogLevel = 'log' | 'warn' | 'error' | 'debug';

/** `undefined` for a call that the options leave out. */
export function levelOf(
  { outcome, status = 0, durationMs }: Pick<LogRecord, 'outcome' | 'status' | 'durationMs'>,
  { slow = Infinity, only }: LoggingSettings,
): LogLevel | undefined {
  if (outcome === 'error') return status >= 400 && status < 500 ? 'warn' : 'error';
  if (outcome === 'success' && durationMs > slow) return 'warn';
  if (only === 'errors') return undefined;
  return outcome === 'success' ? 'log' : 'debug';
}
