import { shorten } from './format.js';
import { Histogram } from './histogram.js';
import { countOf, resultOf, type StoredCall } from './stored-record.js';

export interface Figures {
  calls: number;
  errors: number;
  /** From 0 to 1. */
  errorRate: number;
  retries: number;
  p50: number;
  p95: number;
  p99: number;
  /** The most frequent status or code among the errors. */
  topError?: string;
}

const MAX_ERROR_NAMES = 50;

/** The running figures of a group of calls. */
export class Tally {
  private readonly durations = new Histogram();
  private readonly errorNames = new Map<string, number>();
  private calls = 0;
  private errors = 0;
  private retries = 0;

  add(call: StoredCall): void {
    const count = countOf(call);
    this.calls += count;
    this.retries += Math.max(0, call.attempts - 1) * count;
    this.durations.add(call.durationMs, count);
    if (call.outcome !== 'error') return;
    this.errors += count;
    this.nameError(shorten(resultOf(call), 40), count);
  }

  merge(other: Tally): void {
    this.calls += other.calls;
    this.errors += other.errors;
    this.retries += other.retries;
    this.durations.merge(other.durations);
    for (const [name, count] of other.errorNames) this.nameError(name, count);
  }

  figures(): Figures {
    const { calls, errors, retries, durations } = this;
    const [top] = [...this.errorNames].sort(([a, m], [b, n]) => n - m || (a < b ? -1 : 1));
    return {
      calls,
      errors,
      errorRate: calls && errors / calls,
      retries,
      p50: durations.percentile(50),
      p95: durations.percentile(95),
      p99: durations.percentile(99),
      topError: top?.[0],
    };
  }

  private nameError(name: string, count: number): void {
    const before = this.errorNames.get(name);
    if (before === undefined && this.errorNames.size >= MAX_ERROR_NAMES) return;
    this.errorNames.set(name, (before ?? 0) + count);
  }
}
