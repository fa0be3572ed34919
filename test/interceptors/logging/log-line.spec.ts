import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import type { LogRecord } from 'nestjs-http-kit';
import { lineOf } from '../../../lib/interceptors/logging/log-line.js';

const RECORD: LogRecord = {
  v: 1,
  time: '2030-01-01T00:00:00.000Z',
  kind: 'outbound',
  id: '1',
  client: 'default',
  method: 'GET',
  url: 'https://shop.test/orders/7',
  outcome: 'success',
  durationMs: 84.4,
  attempts: 1,
};

describe('the log line', () => {
  it.each<[Partial<LogRecord>, string]>([
    [{ status: 200, bytes: 1234, attempts: 2 }, '200 84ms 1.2kB (2 attempts)'],
    [{ status: 204, bytes: 0 }, '204 84ms 0B'],
    [{ status: 200, bytes: 999_999 }, '200 84ms 1.0MB'],
    [{ status: 200, cache: 'hit', attempts: 0 }, '200 84ms (cache hit)'],
    [{ status: 200, fallback: true, attempts: 3 }, '200 84ms (3 attempts, fallback)'],
    [{ status: 200, name: 'order', correlationId: 'r1' }, '200 84ms [order] id=r1'],
    [{ status: 404, code: 'E', message: 'Request failed with status code 404' }, '404 84ms'],
    [{ code: 'ECONNRESET', message: 'socket hang up' }, 'ECONNRESET 84ms - socket hang up'],
    [{ code: 'ETIMEDOUT', message: `GET ${RECORD.url} timed out` }, 'ETIMEDOUT 84ms - timed out'],
    [{ status: 200, code: 'ERR_VALIDATION', message: 'bad' }, '200 84ms - ERR_VALIDATION bad'],
    [{ outcome: 'cancelled', code: 'ERR_CANCELED' }, 'cancelled 84ms'],
    [{ outcome: 'error', message: 'a bug' }, 'failed 84ms - a bug'],
    [{ status: 200, request: { body: 'a' } }, '200 84ms request={"body":"a"}'],
  ])('for %j ends in "%s"', (fields, end) => {
    expect(lineOf({ ...RECORD, ...fields })).toBe(`GET https://shop.test/orders/7 ${end}`);
  });

  it('is one line without terminal escapes, whatever its fields hold', () => {
    const text = fc.string({ unit: fc.constantFrom(...'a \r\n\x1b\x7f\x85\x9b\u2028\u202e') });
    const fields = fc.record({
      ...{ method: text, url: text, name: text, correlationId: text, code: text, message: text },
      response: fc.record({ body: text }),
    });
    fc.assert(
      fc.property(fields, (given) => {
        expect(lineOf({ ...RECORD, ...given })).toMatch(/^[ -~]*$/);
      }),
      { seed: 2026 },
    );
  });
});
