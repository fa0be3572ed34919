import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, it } from '@jest/globals';
import { builtPackage } from '../../support/built.js';
import { DAY, filesIn, jsonLines, record, recordsIn, tempFolder } from './log-folder.js';

let kit: string;
let entry: string;
beforeAll(async () => {
  kit = pathToFileURL(join(await builtPackage(), 'index.js')).href;
  entry = new URL('integrations/logs/index.js', kit).href;
}, 120_000);

/** Starts a process that runs `script` with an open `sink` and a `record`. */
function start(options: object, script: string, shell?: Shell) {
  const source = `
    import { fileSink } from '${entry}';
    const record = ${JSON.stringify(record())};
    const sink = fileSink(${JSON.stringify(options)});
    await sink.open();
    ${script}`;
  return run(source, shell);
}

interface Shell {
  env?: Record<string, string>;
  before?: string;
}

function run(source: string, { env = {}, before = ':' }: Shell = {}) {
  const node = [process.execPath, '--input-type=module', '-e', source];
  const child = spawn('/bin/sh', ['-c', `${before}; exec "$@"`, 'sh', ...node], { env });
  let output = '';
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (output += text));
  return { child, ended: once(child, 'close').then(([status]) => ({ status, output })) };
}

describe('fileSink in processes of their own', () => {
  it('tears and loses nothing when three apps write 1,500 records of 8 kB each and close', async () => {
    const dir = tempFolder();
    const writers = ['a', 'b', 'c'].map((name) =>
      run(`
        import { NestFactory } from '@nestjs/core';
        import { HttpKitModule } from '${kit}';
        import { fileSink, HttpKitLog } from '${entry}';
        const sinks = [fileSink(${JSON.stringify({ dir })})];
        const root = HttpKitModule.forRoot({ logging: { sinks } });
        const app = await NestFactory.createApplicationContext(root, { logger: ['warn'] });
        const log = app.get(HttpKitLog);
        console.log('ready');
        await new Promise((go) => process.stdin.once('data', go));
        for (let n = 0; n < 1500; n++) {
          log.write('job', { name: '${name}' + n, message: '${name}'.repeat(8192) });
          if (n % 5 === 0) await new Promise(setImmediate);
        }
        await app.close();
        process.exit();`),
    );
    await Promise.all(writers.map(({ child }) => once(child.stdout, 'data')));
    for (const { child } of writers) child.stdin.write('go');
    for (const { ended } of writers) expect(await ended).toEqual({ status: 0, output: 'ready\n' });

    const records = filesIn(dir).flatMap((file) => recordsIn(dir, file));
    expect(records).toHaveLength(4500);
    for (const name of ['a', 'b', 'c']) {
      const own = records.filter(({ message }) => message === name.repeat(8192));
      expect(own.map((each) => each.name)).toEqual(
        Array.from({ length: 1500 }, (_, n) => name + n),
      );
    }
  }, 120_000);

  it.each([
    ['in the middle of a record', 300, 1],
    ['just before a line break', 1025, 0],
  ])('spoils no later record when the disk fills %s', async (_, bytes, cutLines) => {
    const dir = tempFolder();
    const padding = bytes - jsonLines(record({ name: '' })).length;
    const line = JSON.stringify(record({ name: 'x'.repeat(padding) }));
    const script = `for (let n = 0; n < 40; n++) sink.write(${line}); await sink.close();`;
    // No file of this process may grow past 1,024 bytes.
    const full = await start({ dir }, script, { before: 'ulimit -f 2' }).ended;
    await start({ dir }, script).ended;

    const lines = readFileSync(join(dir, DAY, 'outbound.jsonl'), 'utf8').split('\n');
    const whole = lines.filter((each) => each === line);
    const left = Number(/by shutdown: (\d+)/.exec(full.output)?.[1]);
    expect(full.status).toBe(0);
    expect(full.output.match(/EFBIG/g)).toHaveLength(1);
    expect(whole).toHaveLength(80 - left);
    expect(lines.filter(Boolean)).toHaveLength(whole.length + cutLines);
  });

  it('lets a script end without close(), and still writes the failures it held', async () => {
    const dir = tempFolder();
    const script = `for (let n = 0; n < 3; n++) sink.write({ ...record, outcome: 'error' });`;
    expect(await start({ dir, compact: true }, script).ended).toEqual({ status: 0, output: '' });
    expect(recordsIn(dir)).toMatchObject([{ count: 3 }]);
  });

  it.each([
    [true, DAY],
    [false, '2999-03-11'],
  ])('with utc: %s, files noon UTC in Kiritimati under %s', async (utc, day) => {
    const dir = tempFolder();
    await start({ dir, utc }, 'sink.write(record);', { env: { TZ: 'Pacific/Kiritimati' } }).ended;
    expect(filesIn(dir)).toEqual([`${day}/outbound.jsonl`]);
  });
});
