import { existsSync, mkdirSync, readFileSync, rmSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, it } from '@jest/globals';
import { fileSink } from 'nestjs-http-kit/logs';
import { s3Archive } from 'nestjs-http-kit/s3';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { startS3 } from '../../support/s3-server.js';
import { startUpstreamAnswering } from '../../support/upstream.js';
import { jsonOf } from '../cli/command.js';
import { filesIn, tempFolder, until } from './log-folder.js';

const textIn = (dir: string) =>
  filesIn(dir)
    .map((file) => readFileSync(join(dir, file), 'utf8'))
    .join('');

describe('fileSink in an app', () => {
  it('has every call on disk and in S3, without its secrets, when app.close() resolves', async () => {
    const [dir, s3] = [tempFolder(), await startS3()];
    const { url } = await startUpstreamAnswering(503, 200, 404);
    const archive = s3Archive({ client: s3.client, bucket: s3.bucket });
    const { app, api } = await startApp({
      retry: NO_BACKOFF,
      logging: { headers: true, bodies: true, sinks: [fileSink({ dir, archive })] },
    });
    await api.get(`${url}/orders/7?token=hunter2`, {
      headers: { authorization: 'Bearer hunter2' },
    });
    await failureOf(api.post(`${url}/login`, { password: 'hunter2' }));
    await app.close();

    const text = textIn(dir);
    expect(text).not.toContain('hunter2');
    expect(Object.values(await s3.objects()).join('')).toBe(text);
    expect(await jsonOf(['summary', '.'], dir)).toMatchObject({
      skippedLines: 0,
      upstreams: [{ upstream: url, calls: 2, errors: 1, retries: 1, topError: '404' }],
    });
  });

  it('stops start-up when dir is unusable', async () => {
    const dir = join(tempFolder({ file: '' }), 'file');
    await expect(startApp({ logging: { sinks: [fileSink({ dir })] } })).rejects.toThrow(
      /fileSink\.dir must be a folder that can be written to/,
    );
  });

  (existsSync('/dev/full') ? it : it.skip)('fails no call while the disk is full', async () => {
    const dir = tempFolder();
    // Tomorrow's too, for a run across midnight.
    const files = [0, 86_400_000].map((ahead) => {
      const day = join(dir, new Date(Date.now() + ahead).toISOString().slice(0, 10));
      mkdirSync(day);
      symlinkSync('/dev/full', join(day, 'outbound.jsonl'));
      return join(day, 'outbound.jsonl');
    });
    const { url } = await startUpstreamAnswering(200);
    const { app, api, logged } = await startApp({ logging: { sinks: [fileSink({ dir })] } });
    const errors = () => logged.filter(({ level }) => level === 'error');
    await api.get(url);
    await until(() => errors().length > 0);
    for (let n = 0; n < 9; n++) expect((await api.get(url)).status).toBe(200);
    for (const file of files) rmSync(file);
    await app.close();

    expect(errors()).toEqual([{ level: 'error', message: expect.stringContaining('ENOSPC') }]);
    expect(textIn(dir).trimEnd().split('\n')).toHaveLength(10);
  });
});
