import { beforeEach, describe, expect, it } from '@jest/globals';
import { fileSink } from 'nestjs-http-kit/logs';
import { s3Archive } from 'nestjs-http-kit/s3';
import { startS3, type S3Server } from '../../support/s3-server.js';
import { filesIn, jsonLines, record, tempFolder } from '../logs/log-folder.js';
import { command } from './command.js';

const line = jsonLines(record());
const logs = () => tempFolder({ '2020-01-01/outbound.jsonl': line, '2020-01-01/notes.txt': 'x' });

let s3: S3Server;
beforeEach(async () => {
  s3 = await startS3();
});

const archive = (dir: string, ...args: string[]) =>
  command(['archive', '--endpoint', s3.endpoint, ...args], dir, s3.env);

describe('archive', () => {
  it('uploads the log files once, and deletes nothing', async () => {
    const dir = logs();
    const args = ['.', '--bucket', 'logs', '--prefix', 'shop'];
    expect(await archive(dir, ...args)).toEqual({
      status: 0,
      stdout: `Uploaded 1 file (${line.length} bytes) to s3://logs; 0 already there.\n`,
      stderr: '',
    });
    const again = await archive(dir, ...args, '--json');
    expect(JSON.parse(again.stdout)).toEqual({ files: 0, bytes: 0, present: 1 });
    expect(Object.entries(await s3.objects())).toEqual([
      [expect.stringMatching(/^shop\/2020-01-01\/\w+\/outbound\.jsonl$/), line],
    ]);
    expect(filesIn(dir)).toHaveLength(2);
  });

  it('uses the keys that s3Archive uses', async () => {
    const dir = logs();
    await archive(dir, '.', '--bucket', 'logs');
    const sink = fileSink({ dir, archive: s3Archive({ client: s3.client, bucket: 'logs' }) });
    await sink.open();
    await sink.close();
    expect(Object.values(await s3.objects())).toEqual([line]);
  });

  it('says so when the folder has no logs', async () => {
    const { stdout } = await archive(tempFolder(), '.', '--bucket', 'logs');
    expect(stdout).toMatch(/^Nothing to upload/);
  });

  it('fails with one line when S3 is down', async () => {
    s3.fate = () => 503;
    expect(await archive(logs(), '.', '--bucket', 'logs')).toEqual({
      status: 1,
      stdout: '',
      stderr: `nestjs-http-kit: Cannot upload 2020-01-01/outbound.jsonl to s3://logs: the server answered 503\n`,
    });
  });

  it.each<[string[], number, RegExp]>([
    [['.'], 2, /archive needs --bucket/],
    [['--bucket', 'logs'], 2, /archive takes one log folder/],
    [['.', '--bucket', 'logs', '--endpoint', 'nowhere'], 2, /--endpoint takes a URL/],
    [['.', '--bucket', 's3://logs'], 2, /--bucket: .*without s3:\/\//],
    [['missing', '--bucket', 'logs'], 1, /Cannot read missing: no such file or folder/],
    [['2020-01-01/notes.txt', '--bucket', 'logs'], 1, /is a file, and archive takes a folder/],
    [['.', '--bucket', 'missing'], 1, /bucket does not exist/],
  ])('answers %j with one line and status %i', async (args, status, message) => {
    const outcome = await archive(logs(), ...args);
    expect(outcome).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(outcome.stderr).toMatch(/^nestjs-http-kit: .*\n$/);
  });
});
