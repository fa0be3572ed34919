import { printable } from '../../redaction/printable.js';
import type { LogRecord } from './log-record.js';

const STATUS_MESSAGE = /^Request failed with status code \d+$/;

/** `GET https://shop.test/orders/7 200 84ms 1.2kB (2 attempts)` */
export function lineOf(record: LogRecord): string {
  const { method, url, status, code, durationMs, bytes, message, request, response } = record;
  const result = status ?? (record.outcome === 'cancelled' ? 'cancelled' : (code ?? 'failed'));
  let line = `${method} ${url} ${result} ${Math.round(durationMs)}ms`;
  if (bytes !== undefined) line += ` ${formatBytes(bytes)}`;
  const notes = notesOf(record);
  if (notes.length > 0) line += ` (${notes.join(', ')})`;
  if (record.name !== undefined) line += ` [${record.name}]`;
  if (record.correlationId !== undefined) line += ` id=${record.correlationId}`;
  if (message && !STATUS_MESSAGE.test(message)) {
    // The kit's own messages start with the call, which the line has named already.
    line += ` - ${status && code ? `${code} ` : ''}${message.replace(`${method} ${url} `, '')}`;
  }
  if (request) line += ` request=${JSON.stringify(request)}`;
  if (response) line += ` response=${JSON.stringify(response)}`;
  return printable(line);
}

function notesOf({ attempts, cache, fallback }: LogRecord): string[] {
  const notes = [];
  if (attempts > 1) notes.push(`${attempts} attempts`);
  if (cache) notes.push(`cache ${cache}`);
  if (fallback) notes.push('fallback');
  return notes;
}

function formatBytes(bytes: number): string {
  if (bytes < 1000) return `${bytes}B`;
  return bytes < 999_950 ? `${(bytes / 1e3).toFixed(1)}kB` : `${(bytes / 1e6).toFixed(1)}MB`;
}
