import { describe, expect, it } from '@jest/globals';
import { DAY, jsonLines, record, tempFolder } from '../logs/log-folder.js';
import { command, jsonOf } from './command.js';

const at = (ms: number) => new Date(Date.parse(record().time) + ms).toISOString();
const correlationId = 'req-1';

const logs = () =>
  tempFolder({
    [`${DAY}/outbound.jsonl`]: jsonLines(
      record({
        id: 'pay',
        correlationId,
        time: at(60),
        method: 'POST',
        url: 'https://pay.test/pay',
        outcome: 'error',
        status: 503,
        attempts: 3,
        durationMs: 120,
      }),
      record({ id: 'order', correlationId, durationMs: 60 }),
      record({ id: 'other', correlationId: 'req-10' }),
      record({ correlationId: 'req-2', outcome: 'error', count: 2, correlationIds: ['req-3'] }),
    ),
    [`${DAY}/inbound.jsonl`]: jsonLines(
      record({
        kind: 'inbound',
        id: 'in',
        correlationId,
        url: '/buy',
        status: 502,
        durationMs: 240,
      }),
    ),
    [`${DAY}/db.jsonl`]: jsonLines({
      v: 1,
      time: at(200),
      kind: 'db',
      id: 'd',
      correlationId,
      rows: 0,
    }),
  });

describe('trace', () => {
  it('draws a request, its calls and its other records on a time line', async () => {
    expect(await command(['trace', 'req-1', '.'], logs())).toEqual({
      status: 0,
      stderr: '',
      stdout: `Trace of req-1, ${DAY} 12:00:00 UTC

  +0ms  GET /buy                          502  240ms  ████████████████████████
  +0ms    GET https://shop.test/orders/7  200   60ms  ██████··················
 +60ms    POST https://pay.test/pay       503  120ms  ······████████████······  3 attempts
+200ms    db                                          ····················█···  rows: 0
`,
    });
  });

  it('gives the records themselves with --json', async () => {
    const { records } = await jsonOf(['trace', 'req-1', '.'], logs());
    expect(records.map(({ id }: any) => id)).toEqual(['in', 'order', 'pay', 'd']);
  });

  it('names the request for the id of one record', async () => {
    const { stdout } = await command(['trace', 'pay', '.'], logs());
    expect(stdout).toMatch(/POST https:\/\/pay\.test\/pay.*\n\nThis is part of request req-1\.\n$/);
  });

  it("finds a failure that compact folded into another request's", async () => {
    const { stdout } = await command(['trace', 'req-3', '.'], logs());
    expect(stdout).toMatch(/^\? +GET https:\/\/shop\.test\/orders\/7.*one of 2 alike$/m);
  });

  it('fails for an id that no record has', async () => {
    expect(await command(['trace', 'req', '.'], logs())).toEqual({
      status: 1,
      stdout: '',
      stderr: 'nestjs-http-kit: No record has the id req.\n',
    });
  });

  it('draws at most 2,000 calls, and counts the rest', async () => {
    const dir = tempFolder({ 'a.jsonl': jsonLines(record({ correlationId })).repeat(2005) });
    expect((await command(['trace', 'req-1', '.'], dir)).stdout).toMatch(/… and 5 more\n$/);
  });
});
