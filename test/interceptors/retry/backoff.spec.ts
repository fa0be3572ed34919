import { describe, expect, it } from '@jest/globals';
import { backoffAfter, type Backoff } from '../../../lib/interceptors/retry/backoff.js';

const base: Backoff = { type: 'exponential', delay: 100, factor: 2, maxDelay: 700, jitter: 'none' };

describe('backoff', () => {
  it.each<[Partial<Backoff>, number[]]>([
    [{}, [100, 200, 400, 700, 700]],
    [{ factor: 1 }, [100, 100, 100, 100, 100]],
    [{ type: 'linear' }, [100, 200, 300, 400, 500]],
    [{ type: 'fibonacci' }, [100, 100, 200, 300, 500]],
    [{ jitter: 'full' }, [25, 50, 100, 175, 175]],
    [{ jitter: 'equal' }, [62.5, 125, 250, 437.5, 437.5]],
  ])('with %j waits %j', (options, waits) => {
    const after = (attempt: number) => backoffAfter(attempt, { ...base, ...options }, () => 0.25);
    expect([1, 2, 3, 4, 5].map(after)).toEqual(waits);
  });

  it.each(['exponential', 'linear', 'fibonacci'] as const)(
    'of type %s stays a number after any number of attempts',
    (type) => {
      expect(backoffAfter(1e9, { ...base, type }, Math.random)).toBe(700);
      expect(backoffAfter(1e9, { ...base, type, delay: 0 }, Math.random)).toBe(0);
    },
  );
});
