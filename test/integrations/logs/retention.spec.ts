import { existsSync, readdirSync, symlinkSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { beforeEach, describe, expect, it, jest } from '@jest/globals';
import { fileSink, type FileSinkOptions } from 'nestjs-http-kit/logs';
import { filesIn, jsonLines, record, tempFolder, until } from './log-folder.js';
import './reports.js';

const line = jsonLines(record());

// With the clock stopped, open() waits for the whole first run.
beforeEach(() => {
  jest.useFakeTimers({ now: Date.parse('2030-03-31T12:00:00Z'), doNotFake: ['nextTick'] });
});

async function startAndStop(options: FileSinkOptions): Promise<void> {
  const sink = fileSink(options);
  await sink.open();
  await sink.close();
}

describe('retention', () => {
  it("deletes at start-up the days that ended over 30 days ago, by the folder's date", async () => {
    const dir = tempFolder({
      '2030-02-28/outbound.jsonl': line,
      '2030-03-01/outbound.jsonl': line,
    });
    utimesSync(join(dir, '2030-03-01/outbound.jsonl'), 0, 0);
    await startAndStop({ dir });
    expect(readdirSync(dir)).toEqual(['2030-03-01']);
    expect(filesIn(dir)).toEqual(['2030-03-01/outbound.jsonl']);
  });

  it('runs again each day', async () => {
    const dir = tempFolder({ '2030-03-30/outbound.jsonl': line });
    const sink = fileSink({ dir, retention: '1d' });
    await sink.open();
    expect(filesIn(dir)).toHaveLength(1);
    jest.advanceTimersByTime(86_400_000);
    await until(() => !existsSync(join(dir, '2030-03-30')));
    await sink.close();
  });

  it.each(['day', 'call'] as const)('deletes all that split: %s wrote', async (split) => {
    const dir = tempFolder();
    const sink = fileSink({ dir, split, retention: false, filename: ({ kind }) => kind });
    for (const kind of [
      'inbound',
      'db error',
      '../x',
      'é'.repeat(300),
      'é'.repeat(300),
      'a.',
      'a.',
    ]) {
      sink.write(record({ kind, time: '2020-01-01T00:00:00Z', response: { body: 'text' } }));
    }
    await sink.close();
    expect(readdirSync(dir)).toEqual(['2020-01-01']);

    await startAndStop({ dir });
    expect(readdirSync(dir)).toEqual([]);
  });

  it('leaves every file that is not named as the sink names its own', async () => {
    const others = {
      '2020-01-01/.record.json': line,
      '2020-01-01/incident/outbound.jsonl': line,
      '2020-01-01/my copy.record.json': line,
      '2020-01-01/notes.jsonl': '{"note":1}\n',
      '2020-01-01/notes.txt': 'notes',
      '2020-01-01/outbound-copy.jsonl': line,
      '2020-01-01/outbound.jsonl.bak': line,
      '2020-01-01/page.html': '<html>',
      '2020-01-01/settings.json': '{}',
      '2020-01-02': 'a file',
      '2020-01-03-saved/outbound.jsonl': line,
      '2020-02-31/outbound.jsonl': line,
      'outbound.jsonl': line,
    };
    const dir = tempFolder({ ...others, '2020-01-01/outbound.jsonl': line });
    await startAndStop({ dir });
    expect(filesIn(dir)).toEqual(Object.keys(others).sort());
  });

  it('follows no link out of dir', async () => {
    const outside = tempFolder({ 'outbound.jsonl': line });
    const dir = tempFolder({ '2020-01-02/notes.txt': '' });
    symlinkSync(outside, join(dir, '2020-01-01'));
    symlinkSync(join(outside, 'outbound.jsonl'), join(dir, '2020-01-02/outbound.jsonl'));
    await startAndStop({ dir });
    expect(filesIn(outside)).toEqual(['outbound.jsonl']);
    expect(existsSync(join(dir, '2020-01-02/outbound.jsonl'))).toBe(true);
  });
});
