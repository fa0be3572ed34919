import { printable } from '../../redaction/printable.js';

export type Alignment = 'left' | 'right';

/** Lines up `rows` in columns. A row that is one string is left as it is. */
export function table(rows: (string[] | string)[], alignments: Alignment[]): string[] {
  // Escaped before it is measured, because escaping makes it longer.
  const escaped = rows.map((row) => (typeof row === 'string' ? row : row.map(printable)));
  const cells = escaped.filter((row) => typeof row !== 'string');
  const widths = alignments.map((_, column) =>
    cells.reduce((widest, row) => Math.max(widest, row[column]?.length ?? 0), 0),
  );
  const pad = (cell: string, column: number): string =>
    cell[alignments[column] === 'right' ? 'padStart' : 'padEnd'](widths[column]!);
  return escaped.map((row) => (typeof row === 'string' ? row : row.map(pad).join('  ').trimEnd()));
}

/** Cuts the middle, because both ends of a URL say something. */
export function shorten(text: string, length: number): string {
  if (text.length <= length) return text;
  const head = Math.ceil(length / 2);
  return `${text.slice(0, head)}…${text.slice(head + 1 - length)}`;
}

export function grouped(count: number): string {
  return String(count).replace(/\B(?=(\d{3})+$)/g, ',');
}

export function counted(count: number, noun: string): string {
  return `${grouped(count)} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatTime(time: number): string {
  return new Date(time)
    .toISOString()
    .replace('T', ' ')
    .replace(/\.\d+Z$/, '');
}
