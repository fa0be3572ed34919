import { Readable } from 'node:stream';
import { describe, expect, it } from '@jest/globals';
import fc from 'fast-check';
import { eachLine } from '../../../lib/integrations/cli/lines.js';
import { RouteTable } from '../../../lib/integrations/cli/route-table.js';
import { isCall, recordOn } from '../../../lib/integrations/cli/stored-record.js';
import { drawTimeLine } from '../../../lib/integrations/cli/time-line.js';
import { jsonLines, record, tempFolder } from '../logs/log-folder.js';
import { command, jsonOf } from './command.js';

const utf16 = (text: string) => Buffer.from(text, 'utf16le');

describe('a log that an editor saved', () => {
  const log = jsonLines(record({ url: 'https://shop.test/café/😀' }), record({ outcome: 'error' }));
  const outcomesOf = (content: string | Buffer) => {
    const dir = tempFolder({ 'a.jsonl': content });
    return Promise.all([command(['summary', '.'], dir), command(['trace', 'call-1', '.'], dir)]);
  };

  it.each<[string, string | Buffer]>([
    ['CRLF', log.replaceAll('\n', '\r\n')],
    ['CR', log.replaceAll('\n', '\r')],
    ['a BOM', `\ufeff${log}`],
    ['a BOM on each line, from joining files', log.replaceAll('{"v"', '\ufeff{"v"')],
    ['UTF-16 LE and CRLF', utf16(`\ufeff${log.replaceAll('\n', '\r\n')}`)],
    ['UTF-16 BE', utf16(`\ufeff${log}`).swap16()],
    ['UTF-16 without a BOM', utf16(log)],
    ['blank lines', `\n${log.replaceAll('\n', '\n \t\n\n')}`],
    ['no last line break', log.trimEnd()],
  ])('gives the same result with %s', async (_, content) => {
    const expected = await outcomesOf(log);
    expect(expected[0].stdout).toContain('GET /café/😀');
    expect(await outcomesOf(content)).toEqual(expected);
  });

  it('gives the same lines wherever the chunks of a file or a pipe end', async () => {
    const text = '{é\r\n\r\n😀\rb\n';
    for (const bytes of [Buffer.from(text), utf16(`\ufeff${text}`), utf16(text).swap16()]) {
      for (let size = 1; size <= bytes.length; size++) {
        const chunks = Array.from({ length: Math.ceil(bytes.length / size) }, (_, n) =>
          bytes.subarray(n * size, (n + 1) * size),
        );
        const lines: string[] = [];
        await eachLine(Readable.from(chunks), (line) => lines.push(line));
        expect(lines).toEqual(['{é', '', '😀', 'b']);
      }
    }
  });
});

describe('a line that is not a record', () => {
  const good = JSON.stringify(record());

  it('is counted and reported with its file and line, and the rest is read', async () => {
    const wrong = [{ v: 2 }, { durationMs: '5' }, { time: 'noon' }].map((fields) =>
      JSON.stringify({ ...record(), ...fields }),
    );
    const lines = [good, good.slice(0, 50), '', 'null', '{"a":1}', ...wrong, good, '{"v'];
    const dir = tempFolder({ 'a.jsonl': lines.join('\r\n') });
    expect(await command(['summary', '.'], dir)).toEqual({
      status: 0,
      stdout: expect.stringMatching(/^2 calls/),
      stderr: `a.jsonl:2: cut short, or not valid JSON
a.jsonl:4: not a log record
a.jsonl:5: not a log record
a.jsonl:6: a record of version 2, and this command reads version 1
a.jsonl:7: a record without a valid "durationMs"
a.jsonl:8: a record without a valid "time"
a.jsonl:10: cut short, or not valid JSON
Skipped 7 lines.
`,
    });
  });

  it('is listed at most 100 times, and counted every time', async () => {
    const dir = tempFolder({ 'a.jsonl': 'x\n'.repeat(500) + good });
    const { skippedLines, problems } = await jsonOf(['summary', '.'], dir);
    expect([skippedLines, problems.length]).toEqual([500, 100]);
  });

  it('is skipped when it is longer than any record', async () => {
    const dir = tempFolder({ 'a.jsonl': `{${'x'.repeat(17 * 1024 * 1024)}\n${good}` });
    expect(await jsonOf(['summary', '.'], dir)).toMatchObject({
      calls: 1,
      problems: [{ file: 'a.jsonl', line: 1, reason: 'longer than any record' }],
    });
  });

  it('fails the command when there is no other kind', async () => {
    const outcome = await command(['summary', 'a.csv'], tempFolder({ 'a.csv': 'a,b\n1,2\n' }));
    expect(outcome.status).toBe(1);
    expect(outcome.stderr).toMatch(/No line is a log record\.\n$/);
  });

  it('gets a reason, or else gives a record that can be counted and drawn', () => {
    const optional = ['route', 'count', 'code', 'message', 'name', 'cache', 'correlationId'];
    const field = fc.constantFrom(...Object.keys(record()), ...optional);
    const value = fc.oneof(fc.jsonValue(), fc.double(), fc.constant({ toString: 1 }));
    const kind = fc.constantFrom('outbound', 'inbound', 'db');
    const line = fc.oneof(
      fc.string({ unit: 'binary' }),
      fc.json(),
      fc
        .tuple(fc.nat(good.length), fc.nat(good.length), fc.string())
        .map(([from, to, text]) => good.slice(0, from) + text + good.slice(to)),
      fc
        .tuple(kind, fc.dictionary(field, value, { maxKeys: 3 }))
        .map(([kind, fields]) => JSON.stringify({ ...record({ kind }), ...fields })),
    );
    const seen = new Set<string>();
    const isHandled = fc.property(line, (text) => {
      const result = recordOn(text);
      seen.add(typeof result);
      if (typeof result === 'string') return void expect(result).toMatch(/^[ -~]{10,100}$/);
      expect(drawTimeLine('call-1', [result])).toHaveLength(3);
      if (!isCall(result)) return;
      const routes = new RouteTable();
      routes.add(result);
      const { calls, p99, retries } = routes.figures().total;
      expect(calls).toBeGreaterThan(0);
      expect(Number.isFinite(p99 + retries)).toBe(true);
    });
    fc.assert(isHandled, { seed: 5, numRuns: 5000 });
    expect([...seen].sort()).toEqual(['object', 'string']);
  });
});

describe('text from a log', () => {
  const text = '\x1b[2J\x1b]0;title\x07\x9b31m\u202e\r\b\x7f';

  it.each([
    [['summary', '.']],
    [['summary', '.', '--json']],
    [['trace', text, '.']],
    [['trace', text, '.', '--json']],
    [['summary', `missing${text}`]],
  ])('never reaches the terminal as an escape sequence: %j', async (args) => {
    const fields = { id: text, method: text, url: `https://${text}/${text}`, route: text };
    const failure = { outcome: 'error', status: undefined, code: text, message: text } as const;
    const records = [
      record({ ...fields, ...failure }),
      record({ id: text, kind: text, [text]: text }),
    ];
    const dir = tempFolder({ [`${text}.jsonl`]: `${jsonLines(...records)}${text}x` });
    const { stdout, stderr } = await command(args, dir);
    expect(stdout + stderr).toContain('\\u001b[2J');
    expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\u202e]/u);
  });
});

describe('the command line', () => {
  it.each<[string[], number, RegExp]>([
    [[], 2, /No command given \(there are summary, trace, archive\)/],
    [['sumary', '.'], 2, /Unknown command sumary/],
    [['summary'], 2, /Name a log folder or file/],
    [['summary', '.', '--sinse', '1h'], 2, /Unknown option --sinse .*--since/],
    [['summary', '.', '--since'], 2, /--since needs a value/],
    [['summary', '.', '--since', '5'], 2, /--since takes a duration .*not "5"/],
    [['summary', '.', '--since', '2030-02-31'], 2, /--since takes/],
    [['summary', '.', 'missing'], 1, /Cannot read missing: no such file or folder/],
    [['trace', '.'], 2, /trace takes the id of a request, then/],
  ])('answers %j with one line and status %i', async (args, status, message) => {
    const outcome = await command(args, tempFolder());
    expect(outcome).toEqual({ status, stdout: '', stderr: expect.stringMatching(message) });
    expect(outcome.stderr).toMatch(/^nestjs-http-kit: .*\n$/);
  });

  it.each([[['--help']], [['trace', '-h']]])('prints its help for %j', async (args) => {
    const stdout = expect.stringMatching(/summary PATH.*trace ID.*archive DIR/s);
    expect(await command(args)).toEqual({ status: 0, stdout, stderr: '' });
  });
});
