import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { refuseKey } from '../../lib/options/option-error.js';
import * as read from '../../lib/options/readers.js';
import { forAnyText } from './any-text.js';

describe('a duration', () => {
  it.each([
    [250, 250],
    [0, 0],
    ['3', 3],
    ['250ms', 250],
    ['1.1s', 1100],
    ['.5s', 500],
    [' 5s ', 5000],
    ['5 S', 5000],
    ['2m', 120_000],
    ['1h', 3_600_000],
    ['30d', 2_592_000_000],
  ])('%p is %p ms', (value, ms) => expect(read.duration(value, 'a')).toBe(ms));

  it.each([-1, NaN, Infinity, '', 's', '-1s', '1e3', '1,5s', '1h30m', '1w', null, true])(
    'cannot be %p',
    (value) =>
      expect(() => read.duration(value, 'a.b')).toThrow(/a\.b: got .+, expected a duration/),
  );

  it('is a finite number or a clear refusal, for any text', () => {
    forAnyText(['1', '0', '9'.repeat(400), '.', ' ', 'ms', 'S', 'd', '-', '\n'], (text) => {
      let ms: number;
      try {
        ms = read.duration(text, 'a');
      } catch (error: any) {
        return expect(error.message).toMatch(
          /^Invalid HttpKit option a: got .{2,700}, expected a duration/s,
        );
      }
      expect(Number.isFinite(ms) && ms >= 0).toBe(true);
    });
  });
});

describe('readers', () => {
  const READERS = {
    flag: read.flag,
    count: read.integerFrom(1),
    size: read.byteSize,
    mode: read.oneOf('all', false),
    list: read.listOf(read.integerFrom(1)),
    header: read.headerName,
    duration: read.positiveDuration,
    fields: read.fields({ a: read.text }),
  };

  it.each<[keyof typeof READERS, string, unknown]>([
    ['flag', ' False ', false],
    ['count', ' 3 ', 3],
    ['size', '1.5 kB', 1536],
    ['size', '50MB', 50 * 1024 * 1024],
    ['mode', 'ALL', 'all'],
    ['mode', 'false', false],
    ['list', '429, 503', [429, 503]],
  ])('read the %s %p as a .env file means it', (name, text, value) => {
    expect(READERS[name](text, 'a')).toEqual(value);
  });

  it.each<[keyof typeof READERS, unknown]>([
    ['flag', 'yes'],
    ['count', '1.5'],
    ['count', ''],
    ['size', '9'.repeat(400)],
    ['size', [1]],
    ['header', 'a b'],
    ['duration', 0],
  ])('refuse a bad %s (%#)', (name, value) => {
    expect(() => READERS[name](value, 'a')).toThrow('Invalid HttpKit option a: got');
  });

  it.each(Object.entries(READERS))(
    'take any value as a %s, or refuse it by its path',
    (_name, reader) => {
      const anything = fc.anything({
        withBigInt: true,
        withNullPrototype: true,
        withMap: true,
        withDate: true,
      });
      const property = fc.property(anything, (value) => {
        try {
          reader(value, 'path');
        } catch (error: any) {
          expect(error.message).toMatch(/^Invalid HttpKit option path/);
        }
      });
      fc.assert(property, { seed: 1, numRuns: 500 });
    },
  );
});

describe('an unknown key', () => {
  const known = [
    'series',
    'retry',
    'timeout',
    'cache',
    'circuitBreaker',
    'logging',
    'attempts',
    'rateLimit',
  ];

  it.each([
    ['retries', 'retry'],
    ['timout', 'timeout'],
    ['breaker', 'circuitBreaker'],
    ['maxAttempts', 'attempts'],
    ['RATE_LIMIT', 'rateLimit'],
    ['log', 'logging'],
  ])('%p gets the nearest known one, %p', (key, nearest) => {
    expect(() => refuseKey('', key, known)).toThrow(`Did you mean '${nearest}'?`);
  });
});
