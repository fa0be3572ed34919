const SLOTS = 1000;

/**
 * Durations to three significant digits, and no finer than 0.1 ms: the memory depends on how widely
 * they spread, not on how many they are. Page 0 counts steps of 0.1 ms, page 1 of 1 ms, and so on.
 */
export class Histogram {
  private readonly pages: (Uint32Array | undefined)[] = [];

  add(ms: number, count: number): void {
    let page = 0;
    let slot = ms * 10;
    for (; Math.round(slot) >= SLOTS; page++) slot /= 10;
    this.page(page)[Math.round(slot)]! += count;
  }

  merge(other: Histogram): void {
    other.pages.forEach((slots, page) =>
      slots?.forEach((count, slot) => (this.page(page)[slot]! += count)),
    );
  }

  /** The least duration that `percent` of all do not exceed. */
  percentile(percent: number): number {
    const total = this.pages.reduce((sum, slots) => slots?.reduce((a, b) => a + b, sum) ?? sum, 0);
    let left = Math.ceil((total * percent) / 100);
    for (const [page, slots] of this.pages.entries()) {
      const slot = slots?.findIndex((count) => (left -= count) <= 0) ?? -1;
      if (slot !== -1) return (slot * 10 ** page) / 10;
    }
    return 0;
  }

  private page(page: number): Uint32Array {
    return (this.pages[page] ??= new Uint32Array(SLOTS));
  }
}
