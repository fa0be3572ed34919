import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { fileSink, type FileSinkOptions } from 'nestjs-http-kit/logs';
import type { LogRecord } from '../../../lib/interceptors/logging/log-record.js';
import { DAY, filesIn, record, recordsIn, tempFolder } from './log-folder.js';
import { reports } from './reports.js';

async function written(records: LogRecord[], options?: Partial<FileSinkOptions>): Promise<string> {
  const dir = options?.dir ?? tempFolder();
  const sink = fileSink({ ...options, dir });
  await sink.open();
  for (const each of records) sink.write(each);
  await sink.close();
  return dir;
}

describe('a file for each day', () => {
  it('appends each record to the file of its day and kind, in order', async () => {
    const dir = await written([
      record({ id: 'a' }),
      record({ kind: 'inbound' }),
      record({ time: '2999-03-11T00:00:00.000Z' }),
    ]);
    await written([record({ id: 'b' }), record({ id: 'c' })], { dir });

    expect(filesIn(dir)).toEqual([
      `${DAY}/inbound.jsonl`,
      `${DAY}/outbound.jsonl`,
      '2999-03-11/outbound.jsonl',
    ]);
    expect(recordsIn(dir)).toEqual(['a', 'b', 'c'].map((id) => record({ id })));
    expect(reports).toEqual([]);
  });

  it('does not touch the disk inside write()', async () => {
    const dir = tempFolder();
    const sink = fileSink({ dir });
    await sink.open();
    sink.write(record());
    expect(filesIn(dir)).toEqual([]);
    await sink.close();
    expect(recordsIn(dir)).toHaveLength(1);
  });

  it.each(['day', 'call'] as const)('keeps others out of what it makes (%s)', async (split) => {
    const dir = join(tempFolder(), 'deep', 'logs');
    await written([record({ response: { body: 'text' } })], { dir, split });
    for (const name of ['', DAY, ...filesIn(dir)]) {
      expect(statSync(join(dir, name)).mode & 0o027).toBe(0);
    }
  });

  it('begins a new line after one that a crash cut', async () => {
    const dir = tempFolder({ [`${DAY}/outbound.jsonl`]: '{"v":1,"ti' });
    await written([record()], { dir });
    expect(readFileSync(join(dir, DAY, 'outbound.jsonl'), 'utf8')).toBe(
      `{"v":1,"ti\n${JSON.stringify(record())}\n`,
    );
  });

  it('leaves out records that are not JSON, and says so once', async () => {
    const dir = await written([record({ big: 1n }), record({ big: 2n }), record()]);
    expect(recordsIn(dir)).toEqual([record()]);
    expect(reports).toEqual([expect.stringMatching(/^error: .*not JSON.*BigInt/)]);
  });

  it('goes on for one app after another that shares it has closed', async () => {
    const dir = tempFolder();
    const sink = fileSink({ dir });
    await Promise.all([sink.open(), sink.open()]);
    await sink.close();
    sink.write(record());
    await sink.close();
    expect(recordsIn(dir)).toHaveLength(1);
  });
});

describe('files for each call', () => {
  it('writes the record, and each body under the suffix of its type', async () => {
    const dir = await written(
      [
        record({ id: 'a', request: { body: { n: 1 } }, response: { body: '<html>Bad</html>' } }),
        record({ id: 'b', response: { headers: { etag: '1' }, body: 'plain' } }),
      ],
      { split: 'call' },
    );
    const stem = '120000.000-outbound';
    const names = ['a.record.json', 'a.request.json', 'a.response.html'];
    expect(filesIn(join(dir, DAY))).toEqual(
      [...names, 'b.record.json', 'b.response.txt'].map((name) => `${stem}-${name}`),
    );
    expect(readFileSync(join(dir, DAY, `${stem}-b.response.txt`), 'utf8')).toBe('plain');
    expect(recordsIn(dir, `${DAY}/${stem}-b.record.json`)[0].response).toEqual({
      headers: { etag: '1' },
      bodyFile: `${stem}-b.response.txt`,
    });
  });

  it('replaces no file when filename() gives one name twice', async () => {
    const records = [record({ id: 'a' }), record({ id: 'b' })];
    const dir = await written(records, { split: 'call', filename: () => 'order.json' });
    expect(filesIn(dir)).toContain(`${DAY}/order.record.json`);
    expect(filesIn(dir).map((file) => recordsIn(dir, file)[0].id)).toEqual(['b', 'a']);
  });

  it('uses the default name when filename() throws, and says so once', async () => {
    const filename = (): string => {
      throw new Error('no name');
    };
    const dir = await written([record({ id: 'a' }), record()], { split: 'call', filename });
    expect(filesIn(dir)).toHaveLength(2);
    expect(reports).toEqual([expect.stringMatching(/fileSink\.filename threw.*no name/)]);
  });
});

describe('file names', () => {
  const piece = fc.constantFrom('..', '/', '\\', '\0', '.', '\x1b[2J', '長'.repeat(200), 'C:', '-');
  const pieces = fc.array(fc.oneof(piece, fc.string({ unit: 'binary' })), { maxLength: 4 });
  const names = fc.sample(pieces, { seed: 5, numRuns: 200 }).map((parts) => parts.join(''));
  names.push('../../out', '..', '');

  it.each<[string, Partial<FileSinkOptions>]>([
    ['the kind', {}],
    ['the id', { split: 'call' }],
    ['filename()', { split: 'call', filename: ({ id }) => id }],
  ])('stay in the folder of the day, whatever %s says', async (_, options) => {
    const root = tempFolder();
    const records = names.map((name) => record({ kind: name, id: name }));
    await written(records, { ...options, dir: join(root, 'a/b/c/d') });

    const files = filesIn(root);
    for (const file of files) expect(file).toMatch(/^a\/b\/c\/d\/2999-03-10\/[^./\\\p{Cc}][^/]*$/u);
    expect(files.flatMap((file) => recordsIn(root, file))).toHaveLength(names.length);
  });

  it("take today's folder for a time that is none", async () => {
    const dir = await written([record({ time: '../..' })]);
    expect(filesIn(dir)).toEqual([expect.stringMatching(/^2\d{3}-\d\d-\d\d\/outbound\.jsonl$/)]);
  });
});

describe('compact', () => {
  const failure = (fields = {}) => record({ outcome: 'error', status: 503, ...fields });

  it('folds repeats of a failure, and keeps the requests that met it', async () => {
    const lastTime = `${DAY}T12:00:01.000Z`;
    const first = failure({ correlationId: 'r1' });
    const repeat = failure({ id: 'b', correlationId: 'r2', durationMs: 99, time: lastTime });
    const others = [record(), record(), failure({ status: 500 })];
    const dir = await written([first, repeat, failure(), ...others], { compact: true });

    expect(recordsIn(dir)).toEqual([
      record(),
      record(),
      { ...first, count: 3, lastTime, correlationIds: ['r2'] },
      failure({ status: 500 }),
    ]);
  });

  it('folds refusals whose messages count down', async () => {
    const refusals = ['4.2s', '3s', '80ms'].map((wait) => failure({ message: `probe in ${wait}` }));
    expect(recordsIn(await written(refusals, { compact: true }))).toMatchObject([{ count: 3 }]);
  });

  it("folds the app's own errors only where all their fields agree", async () => {
    const errors = ['SELECT 1', 'SELECT 2', 'SELECT 1'].map(
      (request) => ({ v: 1, time: record().time, kind: 'db-error', id: 'x', request }) as any,
    );
    const dir = await written(errors, { compact: true });
    expect(recordsIn(dir, `${DAY}/db-error.jsonl`)).toEqual([
      { ...errors[0], count: 2, lastTime: record().time },
      errors[1],
    ]);
  });

  it('loses no failure when more differ than it holds', async () => {
    const failures = Array.from({ length: 900 }, (_, n) => failure({ url: `/${n % 450}` }));
    const records = recordsIn(await written(failures, { compact: true }));
    expect(records.reduce((sum, { count = 1 }) => sum + count, 0)).toBe(900);
  });
});

describe('options', () => {
  it.each<[unknown, RegExp]>([
    [undefined, /fileSink: got undefined, expected an object/],
    [{}, /fileSink\.dir: got undefined, expected the path of a folder/],
    [{ dir: ' ' }, /fileSink\.dir: .*not empty/],
    [{ dir: 'x', split: 'hour' }, /fileSink\.split: got 'hour', expected 'day' or 'call'/],
    [{ dir: 'x', retension: '1d' }, /Did you mean 'retention'/],
    [{ dir: 'x', retention: '30' }, /fileSink\.retention: got '30', .*with its unit/],
    [{ dir: 'x', retention: '0d' }, /fileSink\.retention: .*above 0/],
    [{ dir: 'x', archive: { bucket: 'b' } }, /fileSink\.archive: .*s3Archive\(\)/],
  ])('refuses %j', (options, message) => {
    expect(() => fileSink(options as FileSinkOptions)).toThrow(message);
  });

  it('reads text from a .env file for what it says', async () => {
    const options: any = { split: ' Day ', compact: 'false', utc: 'TRUE', retention: ' 7 D' };
    const failure = record({ outcome: 'error' });
    expect(recordsIn(await written([failure, failure], options))).toHaveLength(2);
  });

  it.each(['file', 'file/logs'])('fails to open when dir is %s', async (name) => {
    const dir = join(tempFolder({ file: '' }), name);
    await expect(fileSink({ dir }).open()).rejects.toThrow(
      `fileSink.dir must be a folder that can be written to, and ${dir} is not: ENOTDIR`,
    );
  });
});
