import { describe, expect, it } from '@jest/globals';
import { Injectable, Module, type ModuleMetadata } from '@nestjs/common';
import type { HttpKitOptions } from 'nestjs-http-kit';
import { HttpKitLog } from 'nestjs-http-kit/logs';
import { failureOf, startApp } from '../../support/app.js';
import { startUpstream } from '../../support/upstream.js';

async function startLog(options: HttpKitOptions = {}, metadata?: ModuleMetadata) {
  const records: any[] = [];
  const sinks = [{ write: (record: object) => records.push(record) }];
  const started = await startApp({ logging: { sinks }, ...options }, metadata);
  return { ...started, records, log: started.app.get(HttpKitLog) };
}

describe('HttpKitLog', () => {
  it('writes a redacted record of its own kind, and leaves the fields unchanged', async () => {
    const { log, records, logged } = await startLog({ redaction: { keys: ['iban'] } });
    const fields = { table: 'users', row: { iban: 'DE89370400', password: 'hunter2' } };
    log.write('db', Object.freeze(fields));

    const masked = { table: 'users', row: { iban: '[REDACTED]', password: '[REDACTED]' } };
    expect(records).toEqual([
      { v: 1, time: expect.any(String), kind: 'db', id: expect.any(String), ...masked },
    ]);
    expect(logged).toEqual([{ level: 'log', message: `db ${JSON.stringify(masked)}` }]);
    expect(fields.row.password).toBe('hunter2');
  });

  it.each([
    ['without being listed', []],
    ['when it is listed', [HttpKitLog]],
  ])('can be injected in any module %s', async (_, listed) => {
    @Injectable()
    class Orders {
      constructor(readonly log: HttpKitLog) {}
    }
    @Module({ providers: [Orders, ...listed] })
    class OrdersModule {}
    const { app, records } = await startLog({}, { imports: [OrdersModule] });
    app.get(Orders).log.write('audit');
    expect(records).toMatchObject([{ kind: 'audit' }]);
  });

  it('logs a failure as an error, by its outcome or else its kind', async () => {
    const { log, logged } = await startLog();
    log.write('db-error', {});
    log.write('job', { outcome: 'error' });
    log.write('error-report', { outcome: 'success' });
    expect(logged.map(({ level }) => level)).toEqual(['error', 'error', 'log']);
  });

  it('keeps the message of an error, and no secret of a failed call', async () => {
    const upstream = await startUpstream(({ reply }) => reply(400, 'bad: tok-5f3a9c1e'));
    const { log, api, records } = await startLog();
    const headers = { authorization: 'Bearer tok-5f3a9c1e' };
    log.write('job-error', { error: await failureOf(api.get(upstream.url, { headers })) });
    log.write('db-error', new Error('cannot reach postgres://app:hunter2@db/shop'));

    expect(records.slice(1)).toMatchObject([
      { error: { message: 'Request failed with status code 400' } },
      { message: expect.stringContaining('cannot reach postgres://') },
    ]);
    expect(JSON.stringify(records)).not.toMatch(/tok-5f3a9c1e|hunter2/);
  });

  it('never lets a field take the place of one that every record has', async () => {
    const { log, records } = await startLog();
    log.write('order', { id: 7, time: 'noon', kind: 'outbound', v: 2, total: 5 });
    expect(records[0]).toMatchObject({ v: 1, kind: 'order', total: 5 });
    expect(records[0].time).toMatch(/Z$/);
    expect(records[0].fields).toEqual({ id: 7, time: 'noon', kind: 'outbound', v: 2 });
  });

  it('takes the correlation id from the fields, or else from correlation.id()', async () => {
    const { log, records } = await startLog({ correlation: { id: () => 'job-1' } });
    log.write('job', { correlationId: 'job-2' });
    log.write('job');
    expect(records.map(({ correlationId }) => correlationId)).toEqual(['job-2', 'job-1']);
  });

  it('writes plain JSON on one line, whatever the fields hold', async () => {
    const { log, records, logged } = await startLog();
    const fields: Record<string, unknown> = { big: 1n, text: 'a\n\u009b31m' };
    fields.self = fields;
    log.write('odd\n', fields);
    log.write('list', [1]);
    expect(records).toMatchObject([{ big: '1', self: '[Circular]' }, { value: [1] }]);
    expect(logged[0]!.message).toMatch(/^[ -~]+$/);
  });

  it('writes nothing with logging off, and masks nothing with redaction off', async () => {
    const silent = await startLog({ logging: false });
    silent.log.write('db', {});
    expect(silent.logged).toEqual([]);
    const plain = await startLog({ redaction: false });
    plain.log.write('db', { password: 'hunter2' });
    expect(plain.records).toMatchObject([{ password: 'hunter2' }]);
  });

  it.each(['outbound', 'inbound', ' ', undefined])('refuses the kind %p', async (kind) => {
    const { log } = await startLog();
    expect(() => log.write(kind as string, {})).toThrow(/takes a kind other than/);
  });
});
