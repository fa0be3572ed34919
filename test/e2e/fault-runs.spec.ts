import { createHash } from 'node:crypto';
import { getEventListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import axios from 'axios';
import axiosRetry from 'axios-retry';
import { HttpKitEvents, SeriesInterceptor } from 'nestjs-http-kit';
import { firstValueFrom } from 'rxjs';
import { NO_BACKOFF } from '../support/app.js';
import { answering, TRANSPORTS, type Handler } from '../support/scene.js';
import { startUpstream } from '../support/upstream.js';

const LONG = 120_000;

/** A number from 0 to 1 that depends on nothing but its arguments. */
function drawOf(...seed: unknown[]): number {
  return createHash('sha256').update(seed.join(' ')).digest().readUInt32BE() / 2 ** 32;
}

/** Gives each request a draw by its URL and its attempt, so the order of arrival has no say. */
function seeded(answer: (draw: number, request: Parameters<Handler>[0]) => void): Handler {
  const attempts = new Map<string, number>();
  return (request) => {
    const attempt = (attempts.get(request.url) ?? 0) + 1;
    attempts.set(request.url, attempt);
    answer(drawOf('upstream', request.url, attempt), request);
  };
}

/** Makes `count` calls, 20 at a time, and gives the number that succeeded. */
async function successesOf(count: number, call: (n: number) => Promise<unknown>): Promise<number> {
  let started = 0;
  let successes = 0;
  const work = async () => {
    while (started < count)
      await call(started++).then(
        () => successes++,
        () => {},
      );
  };
  await Promise.all(Array.from({ length: 20 }, work));
  return successes;
}

// The kit's clock stands still in these runs: the budget earns nothing from time, and no outcome
// ages out of the circuit's window. So a slow machine counts the same as a fast one.
describe.each(TRANSPORTS)('fault runs on %s', (_name, start) => {
  it(
    'at least 98.5 % of 2,000 calls succeed when 20 % of requests fail',
    async () => {
      const flaky = seeded((draw, { reply }) => reply(draw < 0.2 ? 503 : 200));
      const { api, upstream } = await start({ retry: NO_BACKOFF }, flaky);
      const successes = await successesOf(2000, (n) => api.get(`/${n}`));

      const failed = upstream.requests.filter(({ res }) => res.statusCode === 503);
      expect(failed.length / upstream.requests.length).toBeCloseTo(0.2, 1);
      expect(successes).toBeGreaterThanOrEqual(2000 * 0.985);
    },
    LONG,
  );

  it(
    '1,500 calls send at most 1.1 requests each in a full outage with the breaker off',
    async () => {
      const { api, upstream } = await start(
        { retry: NO_BACKOFF, circuitBreaker: false },
        answering(503),
      );
      expect(await successesOf(1500, (n) => api.get(`/${n}`))).toBe(0);
      expect(upstream.requests.length).toBeLessThanOrEqual(1500 * 1.1);
    },
    LONG,
  );

  it(
    'every call ends once, with its own data, under all policies, faults and cancels',
    async () => {
      const hostile = seeded((draw, { url, res, reply }) => {
        if (draw < 0.1) reply(503);
        else if (draw < 0.2) res.destroy();
        else if (draw >= 0.3) reply(200, url);
      });
      const { api, app, clock, events } = await start(
        {
          timeout: { attempt: 400, total: 3000 },
          retry: { backoff: { delay: 20, jitter: 'none' } },
          circuitBreaker: { consecutiveFailures: 6, openDuration: 50 },
          hedging: 100,
          bulkhead: 8,
          rateLimit: { limit: 20, interval: 10 },
          dedupe: true,
          fallback: ({ config }) => config!.url,
        },
        hostile,
      );
      const shared = new AbortController().signal;
      const modes = ['ordered', 'latest', 'serial'] as const;
      const strays: unknown[] = [];
      let isOver = false;

      const run = successesOf(600, async (n) => {
        const url = `/${n >> 1}`;
        const mode = modes[n % 5];
        const controller = new AbortController();
        const isCancelled = drawOf('cancel', n) < 0.2;
        const stopTimer = clock.after(drawOf('when', n) * 50, () => controller.abort());
        await api
          .get(url, {
            signal: isCancelled ? controller.signal : shared,
            httpKit: { series: mode && { mode, key: `${mode} ${n % 4}` } },
          })
          .then(
            ({ data }) => data === url || strays.push(data),
            (error) =>
              error.superseded || (isCancelled && axios.isCancel(error)) || strays.push(error),
          );
        stopTimer();
      }).then(() => (isOver = true));
      for (let turn = 0; turn < 1e6 && !isOver; turn++) {
        clock.advance(5);
        await setImmediate();
      }
      await run;

      expect(strays).toEqual([]);
      expect(events.map(({ type }) => type)).toEqual(
        expect.arrayContaining(['retry', 'cancelled']),
      );
      expect(events.some(({ type, call }) => type === 'response' && !call!.fallback)).toBe(true);
      const ends = events.filter(({ type }) => ['response', 'error', 'cancelled'].includes(type));
      expect([ends.length, new Set(ends.map(({ call }) => call!.id)).size]).toEqual([600, 600]);
      expect(await firstValueFrom(app.get(HttpKitEvents).inFlight$)).toBe(0);
      expect(app.get(SeriesInterceptor).pending()).toEqual([]);
      expect(getEventListeners(shared, 'abort')).toEqual([]);
      expect(clock.waits).toEqual([]);
    },
    LONG,
  );
});

describe('axios-retry with two retries', () => {
  it(
    'sends 3 requests for each of 1,500 calls in the same outage',
    async () => {
      const upstream = await startUpstream(answering(503));
      const api = axios.create({ baseURL: upstream.url });
      axiosRetry(api, { retries: 2 });
      await successesOf(1500, (n) => api.get(`/${n}`));
      expect(upstream.requests).toHaveLength(4500);
    },
    LONG,
  );
});
