const BUCKETS = 10;

/** Counts the attempts and failures of the last `ms`, which age out a tenth at a time. */
export class OutcomeWindow {
  attempts = 0;
  failures = 0;
  private readonly buckets: { tick: number; attempts: number; failures: number }[] = [];

  constructor(private readonly ms: number) {}

  add(isFailure: boolean, now: number): void {
    this.moveTo(now);
    const bucket = this.buckets.at(-1)!;
    bucket.attempts++;
    this.attempts++;
    if (!isFailure) return;
    bucket.failures++;
    this.failures++;
  }

  /** Drops what has aged out by `now`. */
  moveTo(now: number): void {
    const tick = Math.floor((now * BUCKETS) / this.ms);
    if (this.buckets.at(-1)?.tick === tick) return;
    while (this.buckets[0] && this.buckets[0].tick <= tick - BUCKETS) {
      const { attempts, failures } = this.buckets.shift()!;
      this.attempts -= attempts;
      this.failures -= failures;
    }
    this.buckets.push({ tick, attempts: 0, failures: 0 });
  }
}
