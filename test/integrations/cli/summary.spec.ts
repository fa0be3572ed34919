import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fileSink } from 'nestjs-http-kit/logs';
import { Histogram } from '../../../lib/integrations/cli/histogram.js';
import { DAY, jsonLines, record, tempFolder } from '../logs/log-folder.js';
import { command, jsonOf } from './command.js';

const folderOf = (...records: unknown[]) => tempFolder({ 'a.jsonl': jsonLines(...records) });
const many = (length: number, fields: (n: number) => object) =>
  Array.from({ length }, (_, n) => record({ ...fields(n) }));
const routesOf = ({ upstreams }: any) =>
  upstreams.flatMap(({ routes }: any) => routes.map(({ route, calls }: any) => [route, calls]));

describe('summary', () => {
  const pay = { method: 'POST', url: 'https://pay.test/pay/7', route: 'POST /pay/:order' };
  const calls = [
    ...many(100, (n) => ({ url: `https://shop.test/orders/${n}?page=1`, durationMs: n + 1 })),
    ...many(3, () => ({ ...pay, outcome: 'error', status: 503, attempts: 3, durationMs: 1500 })),
    record({ ...pay, outcome: 'cancelled', status: undefined, attempts: 0 }),
    record({ kind: 'inbound' }),
  ];

  it('prints each upstream and route, the one with most errors first', async () => {
    expect(await command(['summary', '.'], folderOf(...calls))).toEqual({
      status: 0,
      stderr: '',
      stdout: `104 calls, 3 errors, from ${DAY} 12:00:00 to ${DAY} 12:00:00 UTC

upstream and route  calls  errors   rate  retries   p50   p95   p99  top error
https://pay.test        4       3  75.0%        6  1.5s  1.5s  1.5s  503
  POST /pay/:order      4       3  75.0%        6  1.5s  1.5s  1.5s  503

https://shop.test     100       0   0.0%        0  50ms  95ms  99ms
  GET /orders/:id     100       0   0.0%        0  50ms  95ms  99ms
`,
    });
  });

  it.each([{}, { split: 'call' as const }, { compact: true }])(
    'counts the same in what fileSink(%j) wrote',
    async (options) => {
      const dir = tempFolder();
      const sink = fileSink({ dir, ...options });
      for (const call of calls) sink.write({ ...call, response: { body: { v: 1 } } });
      await sink.close();
      const figures = await jsonOf(['summary', '.'], dir);
      expect(figures).toMatchObject({ calls: 104, errors: 3, retries: 6, skippedLines: 0 });
      expect(figures.upstreams[0]).toMatchObject({ upstream: 'https://pay.test', errorRate: 0.75 });
    },
  );

  it('counts a file once, however often it is named', async () => {
    const args = ['summary', 'a.jsonl', '.', './a.jsonl', './'];
    expect(await jsonOf(args, folderOf(record()))).toMatchObject({ calls: 1 });
  });

  it('takes --since as a duration or a time', async () => {
    const ago = (hours: number) => new Date(Date.now() - hours * 3_600_000).toISOString();
    const times = [ago(1), ago(48), '2020-01-01T10:00:00Z', '2020-01-01T08:00:00Z'];
    const dir = folderOf(...times.map((time) => record({ time })));
    const counts = [];
    for (const since of ['1d', '2020-01-02', '2020-01-01T09:00', '2020-01-01 09:00 +02:00']) {
      counts.push((await jsonOf(['summary', '.', '--since', since], dir)).calls);
    }
    expect(counts).toEqual([1, 2, 3, 4]);
  });

  it('says so when there are no calls', async () => {
    const outcome = await command(['summary', '.'], tempFolder());
    expect(outcome).toEqual({ status: 0, stdout: 'No outbound calls.\n', stderr: '' });
  });

  it('groups paths that differ in an id, or in one of very many names', async () => {
    const letters = (n: number) => String(n).replace(/\d/g, (digit) => 'ghijklmnop'[+digit]!);
    const paths = [
      '/v2/items/7',
      '/v2/items/6f1c2a9e-4b7d-4c1e-9a3b-1d2e3f4a5b6c',
      '/v2/items/new',
    ];
    const dir = folderOf(
      ...many(80, (n) => ({ url: `https://shop.test/users/${letters(n)}/cart` })),
      ...paths.map((path) => record({ url: `https://shop.test${path}` })),
    );
    const figures = await jsonOf(['summary', '.'], dir);
    expect([figures.calls, figures.upstreams[0].calls]).toEqual([83, 83]);
    expect(routesOf(figures)).toEqual([
      ['GET /users/:id/cart', 80],
      ['GET /v2/items/:id', 2],
      ['GET /v2/items/new', 1],
    ]);
  });

  it('keeps a bounded number of rows, and still counts every call', async () => {
    const dir = folderOf(...many(3000, (n) => ({ url: `https://host${n}.test/` })));
    const figures = await jsonOf(['summary', '.'], dir);
    expect(figures.calls).toBe(3000);
    expect(figures.upstreams).toHaveLength(1201);
    expect(figures.upstreams[0]).toMatchObject({ upstream: '(other)', calls: 1800 });
  });

  it('gives percentiles within 0.5% or 0.05 ms of the exact ones', () => {
    const duration = fc.integer({ min: 0, max: 1e9 }).map((micros) => micros / 1000);
    const lists = fc.array(duration, { minLength: 1, maxLength: 200 });
    const isClose = fc.property(lists, fc.constantFrom(50, 95, 99), (durations, percent) => {
      const histogram = new Histogram();
      for (const ms of durations) histogram.add(ms, 1);
      const rank = Math.ceil((durations.length * percent) / 100);
      const exact = durations.toSorted((a, b) => a - b)[rank - 1]!;
      const error = Math.abs(histogram.percentile(percent) - exact);
      expect(error).toBeLessThanOrEqual(Math.max(0.05, exact * 0.005) + 1e-9);
    });
    fc.assert(isClose, { seed: 5 });
  });
});
