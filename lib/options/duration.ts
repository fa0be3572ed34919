/** Milliseconds, or text such as `'250ms'`, `'1.5s'`, `'2m'`, `'1h'` or `'30d'`. */
export type Duration = number | string;

const UNIT_MS: Record<string, number> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };
const DURATION = /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|m|h|d)?$/;

/** The milliseconds that `value` stands for, or `undefined` when it is not a `Duration`. */
export function parseDuration(value: unknown): number | undefined {
  const ms = typeof value === 'string' ? parseText(value) : value;
  return typeof ms === 'number' && Number.isFinite(ms) && ms >= 0 ? ms : undefined;
}

function parseText(text: string): number | undefined {
  const [, amount, unit = 'ms'] = DURATION.exec(text.trim().toLowerCase()) ?? [];
  // Rounded to microseconds, because 1.1 * 1000 is not 1100.
  return amount ? Math.round(Number(amount) * UNIT_MS[unit]! * 1000) / 1000 : undefined;
}

export function formatDuration(ms: number): string {
  return ms < 1000 ? `${Math.ceil(ms)}ms` : `${Number((ms / 1000).toFixed(2))}s`;
}
