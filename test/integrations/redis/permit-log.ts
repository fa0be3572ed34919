import { expect } from '@jest/globals';
import type { RedisServer } from '../../support/redis-server.js';

/** Fills with when each permit is given, on Redis's clock, which no delay of a process can shift. */
export async function watchPermits(server: RedisServer): Promise<number[]> {
  const times: number[] = [];
  const given = new Set<string>();
  const monitor = await server.client({ retryStrategy: null }).monitor();
  monitor.on('error', () => {});
  monitor.on('monitor', (_time, [command, key, score, permit]: string[]) => {
    if (command !== 'ZADD' || !key!.includes(':permits:') || given.has(permit!)) return;
    given.add(permit!);
    times.push(Number(score));
  });
  return times;
}

export function expectAtMostPerSpan(times: number[], limit: number, spanMs: number): void {
  const spans = times.slice(limit).map((time, index) => time - times[index]!);
  expect(spans).not.toEqual([]);
  expect(Math.min(...spans)).toBeGreaterThanOrEqual(spanMs);
}
