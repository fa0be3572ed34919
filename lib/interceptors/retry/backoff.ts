export interface Backoff {
  type: 'exponential' | 'linear' | 'fibonacci';
  delay: number;
  factor: number;
  maxDelay: number;
  jitter: 'full' | 'equal' | 'none';
}

/** The wait in milliseconds after the failure of `attempt`, which counts from 1. */
export function backoffAfter(attempt: number, backoff: Backoff, random: () => number): number {
  // Checked apart, since the growth can reach Infinity and 0 times that is NaN.
  if (backoff.delay === 0) return 0;
  const ms = Math.min(backoff.delay * growthOf(attempt, backoff), backoff.maxDelay);
  if (backoff.jitter === 'full') return ms * random();
  return backoff.jitter === 'equal' ? (ms + ms * random()) / 2 : ms;
}

function growthOf(attempt: number, { type, factor }: Backoff): number {
  if (type === 'exponential') return factor ** (attempt - 1);
  if (type === 'linear') return attempt;
  let [previous, current] = [0, 1];
  for (let step = 1; step < attempt && current < Infinity; step++) {
    [previous, current] = [current, previous + current];
  }
  return current;
}
