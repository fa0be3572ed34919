import { appendFileSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { fileSink, type FileSinkOptions } from 'nestjs-http-kit/logs';
import { s3Archive, type S3ArchiveOptions } from 'nestjs-http-kit/s3';
import { startS3, type Fate, type S3Server } from '../../support/s3-server.js';
import { DAY, filesIn, jsonLines, record, tempFolder, until } from '../logs/log-folder.js';
import { reports } from '../logs/reports.js';

const OLD = '2020-01-01/outbound.jsonl';
const TODAY = `${DAY}/outbound.jsonl`;
const INTERVAL_MS = 300_000;
const line = (id: string) => jsonLines(record({ id }));

let s3: S3Server;
beforeEach(async () => {
  s3 = await startS3();
  // With the clock stopped, open() and close() wait for their uploads however long those take.
  jest.useFakeTimers({ doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask', 'Date'] });
});

function sinkOn(dir: string, own?: Partial<S3ArchiveOptions>, more?: Partial<FileSinkOptions>) {
  const archive = s3Archive({ client: s3.client, bucket: s3.bucket, ...own });
  return fileSink({ dir, archive, ...more });
}

async function run(sink: ReturnType<typeof fileSink>, ...ids: string[]): Promise<void> {
  await sink.open();
  for (const id of ids) sink.write(record({ id }));
  await sink.close();
}

const texts = async () => Object.values(await s3.objects()).sort();
const puts = () => s3.requests.filter((method) => method === 'PUT').length;

describe('s3Archive', () => {
  it('uploads at shutdown, under the prefix and the day', async () => {
    await run(sinkOn(tempFolder(), { prefix: '/shop//eu/' }), 'a');
    expect(Object.entries(await s3.objects())).toEqual([
      [expect.stringMatching(/^shop\/eu\/2999-03-10\/[\da-f]{16}\/outbound\.jsonl$/), line('a')],
    ]);
    expect(reports).toEqual([]);
  });

  it('uploads on its interval, and only the files that changed', async () => {
    const dir = tempFolder({ [TODAY]: line('a'), [`${DAY}/inbound.jsonl`]: line('in') });
    const sink = sinkOn(dir);
    await sink.open();
    s3.requests.length = 0;
    appendFileSync(join(dir, TODAY), line('b'));
    jest.advanceTimersByTime(INTERVAL_MS);
    await until(() => puts() > 0);
    await sink.close();

    expect(s3.requests).toEqual(['HEAD', 'PUT']);
    expect(await texts()).toEqual([line('a') + line('b'), line('in')]);
  });

  it('keeps the files of replicas apart, even where they begin alike', async () => {
    const dirs = [tempFolder(), tempFolder()];
    await Promise.all(dirs.map((dir, n) => run(sinkOn(dir), 'same', `own${n}`)));
    expect(await texts()).toEqual([line('same') + line('own0'), line('same') + line('own1')]);
  });

  it('makes no second copy after a restart', async () => {
    const dir = tempFolder();
    await run(sinkOn(dir), 'a');
    await run(sinkOn(dir));
    expect(puts()).toBe(1);
    await run(sinkOn(dir), 'b');
    expect(await texts()).toEqual([line('a') + line('b')]);
  });

  it('does not overwrite an upload with the file that took its place', async () => {
    const dir = tempFolder();
    await run(sinkOn(dir), 'a');
    rmSync(join(dir, DAY), { recursive: true });
    await run(sinkOn(dir), 'b', 'c');
    expect(await texts()).toEqual([line('a'), line('b') + line('c')]);
  });

  it('cuts a large file into parts of whole lines, and sends only the last again', async () => {
    const long = jsonLines(record({ message: 'x'.repeat(100_000) }));
    const dir = tempFolder({ [TODAY]: long.repeat(180) });
    await run(sinkOn(dir), 'a');

    const objects = await s3.objects();
    const [second, first] = Object.keys(objects).sort();
    expect(second).toBe(first!.replace('.jsonl', '.2.jsonl'));
    expect(objects[first!]!.length % long.length).toBe(0);
    expect(objects[first!]! + objects[second!] === readFileSync(join(dir, TODAY), 'utf8')).toBe(
      true,
    );
    expect(puts()).toBe(3);
  }, 120_000);

  it('keeps the files of a call together, and uploads nothing that is not a log', async () => {
    const dir = tempFolder({ [`${DAY}/notes.txt`]: 'private' });
    const sink = sinkOn(dir, {}, { split: 'call', filename: () => 'café' });
    await sink.open();
    sink.write(record({ response: { body: '<html>' } }));
    await sink.close();

    const keys = Object.keys(await s3.objects()).sort();
    expect(keys[0]).toMatch(/\/café\.record\.json$/);
    expect(keys).toEqual([keys[0], keys[0]!.replace('record.json', 'response.html')]);
  });

  it('works with credentials that may only write', async () => {
    s3.fate = (method) => (method === 'PUT' ? 'serve' : 403);
    const dir = tempFolder({ [OLD]: line('old') });
    await run(sinkOn(dir));
    expect(await texts()).toEqual([line('old')]);
    expect(filesIn(dir)).toEqual([]);
  });
});

describe('with S3 down', () => {
  it.each<Fate>(['reset', 503, 403])('deletes nothing, and catches up (%s)', async (fate) => {
    s3.fate = () => fate;
    const dir = tempFolder({ [OLD]: line('old') });
    const sink = sinkOn(dir);
    await sink.open();
    const asked = s3.requests.length;
    jest.advanceTimersByTime(INTERVAL_MS);
    await until(() => s3.requests.length === 2 * asked);
    expect(filesIn(dir)).toEqual([OLD]);

    s3.fate = () => 'serve';
    sink.write(record({ id: 'new' }));
    jest.advanceTimersByTime(INTERVAL_MS);
    await until(() => !existsSync(join(dir, OLD)));
    await sink.close();

    expect(await texts()).toEqual([line('new'), line('old')]);
    expect(reports).toEqual([
      expect.stringMatching(/^error: Cannot upload .*outbound\.jsonl to s3:\/\/logs: .+ stay in /),
      `log: The log files in ${dir} are archived again.`,
    ]);
    expect(reports[0]).not.toMatch(/Unknown/);
  });

  it('names a bucket that does not exist, and keeps the files', async () => {
    const dir = tempFolder({ [OLD]: line('old') });
    await run(sinkOn(dir, { bucket: 'missing' }));
    expect(filesIn(dir)).toEqual([OLD]);
    expect(reports).toEqual([expect.stringMatching(/s3:\/\/missing: .*bucket does not exist/)]);
  });

  it('holds up neither start-up nor shutdown for a server that never answers', async () => {
    s3.fate = () => 'hang';
    const dir = tempFolder({ [OLD]: line('old') });
    const sink = sinkOn(dir);
    const opened = sink.open();
    await until(() => s3.requests.length > 0);
    await jest.advanceTimersByTimeAsync(1000);
    await opened;
    const closed = sink.close();
    await jest.advanceTimersByTimeAsync(10_000);
    await closed;

    expect(filesIn(dir)).toEqual([OLD]);
    expect(reports).toEqual([expect.stringMatching(/^warn: Shutdown stopped waiting/)]);
  });

  it('gives up on a silent request after two minutes, so that later uploads run', async () => {
    s3.fate = () => 'hang';
    const sink = sinkOn(tempFolder({ [TODAY]: line('a') }));
    const opened = sink.open();
    await until(() => s3.requests.length > 0);
    await jest.advanceTimersByTimeAsync(120_000);
    await Promise.all([opened, until(() => reports.length > 0)]);
    s3.fate = () => 'serve';
    await sink.close();

    expect(reports[0]).toMatch(/no answer within 120s/);
    expect(await texts()).toEqual([line('a')]);
  });
});

describe('options', () => {
  it.each<[object, RegExp]>([
    [{ client: undefined }, /s3Archive\.client: got undefined, expected an S3Client/],
    [{ client: { region: 'eu-west-1' } }, /s3Archive\.client: .*expected an S3Client/],
    [{ bucket: undefined }, /s3Archive\.bucket: got undefined/],
    [{ bucket: 's3://logs' }, /s3Archive\.bucket: .*without s3:\/\//],
    [{ prefix: 'a/../b' }, /s3Archive\.prefix: .*without \. or \.\./],
    [{ interval: 0 }, /s3Archive\.interval: .*above 0/],
    [{ intervall: '1m' }, /Did you mean 'interval'/],
  ])('refuses %j', (options, message) => {
    expect(() => s3Archive({ client: s3.client, bucket: 'logs', ...options })).toThrow(message);
  });
});
