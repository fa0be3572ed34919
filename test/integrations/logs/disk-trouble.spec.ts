import { existsSync, mkdirSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { fileSink } from 'nestjs-http-kit/logs';
import { DAY, record, recordsIn, tempFolder, until } from './log-folder.js';
import { reports } from './reports.js';

const megabyte = (fields = {}) => record({ message: 'x'.repeat(1024 * 1024 - 1000), ...fields });
const idsIn = (dir: string) => recordsIn(dir).map(({ id }) => id);

// Every write to this device fails as one to a full disk does.
(existsSync('/dev/full') ? describe : describe.skip)('a full disk', () => {
  async function sinkOnFullDisk() {
    const dir = tempFolder();
    const file = join(dir, DAY, 'outbound.jsonl');
    mkdirSync(join(dir, DAY));
    symlinkSync('/dev/full', file);
    const sink = fileSink({ dir });
    await sink.open();
    return { dir, sink, makeRoom: () => rmSync(file) };
  }

  it('is reported once, and what waited is written by itself when there is room', async () => {
    const { dir, sink, makeRoom } = await sinkOnFullDisk();
    for (const id of ['a', 'b', 'c']) {
      sink.write(record({ id }));
      // This arrives only by a round of writing, in which the other file fails again.
      sink.write(record({ kind: id }));
      await until(() => existsSync(join(dir, DAY, `${id}.jsonl`)));
    }
    makeRoom();
    await until(() => reports.length > 1);

    expect(idsIn(dir)).toEqual(['a', 'b', 'c']);
    await sink.close();
    expect(reports).toEqual([
      expect.stringMatching(/^error: Cannot write log records to .*outbound\.jsonl: ENOSPC/),
      `log: Log records are written to ${dir} again.`,
    ]);
  });

  it('does not hold up shutdown, which says how many records are left', async () => {
    const { dir, sink, makeRoom } = await sinkOnFullDisk();
    sink.write(record());
    sink.write(record());
    await sink.close();
    expect(reports.at(-1)).toBe(`warn: Log records not written to ${dir} by shutdown: 2.`);
    makeRoom();
    await sink.close();
  });

  it('does not let one file crowd out those that can be written', async () => {
    const { dir, sink, makeRoom } = await sinkOnFullDisk();
    for (let n = 0; n < 16; n++) sink.write(megabyte());
    await sink.close();
    sink.write(megabyte({ kind: 'inbound' }));
    makeRoom();
    await sink.close();
    expect(recordsIn(dir, `${DAY}/inbound.jsonl`)).toHaveLength(1);
    expect(recordsIn(dir)).toHaveLength(15);
  });
});

describe('a folder that is removed', () => {
  it.each([
    ['dir', ''],
    ["the day's folder", DAY],
  ])('is made again and reported once: %s', async (_, name) => {
    const dir = join(tempFolder(), 'logs');
    const sink = fileSink({ dir });
    await Promise.all([sink.open(), sink.open()]);
    sink.write(record({ id: 'before' }));
    await sink.close();

    rmSync(join(dir, name), { recursive: true });
    sink.write(record({ id: 'a' }));
    sink.write(record({ kind: 'inbound' }));
    sink.write(record({ id: 'b' }));
    await sink.close();

    expect(idsIn(dir)).toEqual(['a', 'b']);
    expect(reports).toEqual([
      `warn: The log folder ${join(dir, name)} was removed, and has been made again.`,
    ]);
  });
});

describe('a disk that is too slow', () => {
  it('costs the records past 16 MB, which are counted and reported once', async () => {
    const dir = tempFolder();
    const sink = fileSink({ dir });
    await sink.open();
    for (let n = 0; n < 20; n++) sink.write(megabyte());
    await sink.close();

    expect(recordsIn(dir)).toHaveLength(16);
    expect(reports).toEqual([
      `warn: Log records dropped because more than 16 MB were waiting for ${dir}: 4.`,
    ]);
  });
});
