import { formatDuration } from '../../options/duration.js';
import { formatTime, grouped, shorten, table } from './format.js';
import { isCall, isDuration, resultOf, type StoredRecord } from './stored-record.js';

const BAR_WIDTH = 24;
const LABEL_WIDTH = 56;
const NOTE_WIDTH = 100;
const COMMON_FIELDS = new Set(['v', 'time', 'kind', 'id', 'correlationId', 'correlationIds']);

interface Span {
  record: StoredRecord;
  start: number;
  durationMs: number;
  /** False for a failure that `compact` folded into another request's: its own time is lost. */
  timed: boolean;
}

/** `records`, which are in order of time, as a title and a row with a bar for each. */
export function drawTimeLine(id: string, records: StoredRecord[]): string[] {
  const all = records.map((record) => spanOf(id, record));
  const timed = all.filter((span) => span.timed);
  const from = (timed[0] ?? all[0]!).start;
  const length = Math.max(1, ...timed.map(({ start, durationMs }) => start + durationMs - from));
  const hasRequest = records.some(({ kind }) => kind === 'inbound');

  const isRequest = (span: Span): boolean => span.record.kind === 'inbound';
  const untimed = all.filter((span) => !span.timed);
  const spans = [...untimed.filter(isRequest), ...timed, ...untimed.filter((it) => !isRequest(it))];
  const rows = spans.map((span) => [
    span.timed ? `+${formatDuration(span.start - from)}` : '?',
    (hasRequest && !isRequest(span) ? '  ' : '') + shorten(labelOf(span.record), LABEL_WIDTH),
    shorten(resultOf(span.record), 30),
    span.timed && isDuration(span.record.durationMs) ? formatDuration(span.durationMs) : '',
    span.timed ? barOf((span.start - from) / length, span.durationMs / length) : '',
    shorten(notesOf(span.record).filter(Boolean).join(', '), NOTE_WIDTH),
  ]);
  return [
    `Trace of ${id}, ${formatTime(from)} UTC`,
    '',
    ...table(rows, ['right', 'left', 'left', 'right', 'left', 'left']),
  ];
}

function spanOf(id: string, record: StoredRecord): Span {
  return {
    record,
    start: Date.parse(record.time),
    durationMs: isDuration(record.durationMs) ? record.durationMs : 0,
    timed: record.id === id || record.correlationId === id,
  };
}

/** `start` and `length` are shares of the whole line. */
function barOf(start: number, length: number): string {
  const first = Math.min(Math.round(start * BAR_WIDTH), BAR_WIDTH - 1);
  const end = Math.max(Math.round((start + length) * BAR_WIDTH), first + 1);
  return ('·'.repeat(first) + '█'.repeat(end - first)).padEnd(BAR_WIDTH, '·');
}

function labelOf(record: StoredRecord): string {
  return isHttp(record) ? `${textOf(record.method)} ${textOf(record.url)}` : record.kind;
}

function notesOf(record: StoredRecord): (string | false)[] {
  if (!isHttp(record)) {
    const fields = Object.entries(record).filter(([name]) => !COMMON_FIELDS.has(name));
    return fields.map(([name, value]) => `${name}: ${textOf(value)}`);
  }
  const { name, attempts, cache, fallback, count, outcome, message } = record;
  // axios's message for a status says no more than the status.
  const explains = outcome === 'error' && !/status code \d+$/.test(textOf(message));
  return [
    textOf(name),
    typeof attempts === 'number' && attempts > 1 && `${attempts} attempts`,
    cache !== undefined && `cache ${textOf(cache)}`,
    attempts === 0 &&
      cache === undefined &&
      (outcome === 'success' && !fallback ? 'shared' : 'not sent'),
    fallback === true && 'fallback',
    typeof count === 'number' && `one of ${grouped(count)} alike`,
    explains && textOf(message),
  ];
}

function isHttp(record: StoredRecord): boolean {
  return record.kind === 'inbound' || isCall(record);
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}
