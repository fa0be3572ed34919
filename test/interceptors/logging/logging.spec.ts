import { Writable } from 'node:stream';
import { setTimeout as sleep } from 'node:timers/promises';
import { describe, expect, it, jest } from '@jest/globals';
import { Logger } from '@nestjs/common';
import { callOf, type LoggingOptions } from 'nestjs-http-kit';
import { pino } from 'pino';
import { failureOf, startApp } from '../../support/app.js';
import { startLoggedApp } from './logged-app.js';

const throwing = (): never => {
  throw new Error('disk\nfull');
};
const rejecting = async () => throwing();
const mockLogger = () => ({ log: jest.fn(), warn: jest.fn(), error: jest.fn() });

describe('a call is logged', () => {
  it('once, at the level of its outcome', async () => {
    const { api, lines } = await startLoggedApp();
    await api.get('/orders/7');
    await failureOf(api.get('/404'));
    await failureOf(api.get('/503'));
    await failureOf(api.get('/late', { signal: AbortSignal.abort() }));
    await api.get('/404', { validateStatus: null });
    expect(lines()).toEqual([
      'log: GET /orders/7 200 _ms 8B',
      'warn: GET /404 404 _ms 8B',
      'error: GET /503 503 _ms 8B (3 attempts)',
      'debug: GET /late cancelled _ms - canceled',
      'log: GET /404 404 _ms 8B',
    ]);
  });

  it('with the code and the message when no answer came', async () => {
    const { api, lines } = await startLoggedApp({}, ({ res }) => res.destroy());
    await failureOf(api.post('/'));
    expect(lines()).toEqual(['error: POST / ECONNRESET _ms - socket hang up']);
  });

  it('with the URL that was really sent', async () => {
    const { api, upstream, lines } = await startLoggedApp();
    await api.get('a/../é b?x=1#top', {
      baseURL: `${upstream.url}/v1/`,
      params: { ids: [1, 2], q: 'a b', no: undefined },
    });
    await api.get('/', { params: { a: 1 }, paramsSerializer: () => 'custom' });
    expect(lines()).toEqual(upstream.requests.map(({ url }) => `log: GET ${url} 200 _ms 8B`));
  });

  it('as a warning when it is slower than `slow`', async () => {
    const { api, logged } = await startLoggedApp({ slow: '1h' }, async ({ reply }) => {
      await sleep(10);
      reply();
    });
    await api.get('/');
    await api.get('/', { httpKit: { logging: { slow: 1 } } });
    await api.get('/', { httpKit: { logging: { slow: 1, only: 'errors' } } });
    expect(logged.map(({ level }) => level)).toEqual(['log', 'warn', 'warn']);
  });

  it("only if it fails under only: 'errors'", async () => {
    const { api, records, lines } = await startLoggedApp({ only: 'errors' });
    await api.get('/');
    await failureOf(api.get('/', { signal: AbortSignal.abort() }));
    await failureOf(api.get('/404'));
    expect(lines()).toEqual(['warn: GET /404 404 _ms 8B']);
    expect(records).toHaveLength(1);
  });

  it('unless its route or the call itself turns logging off', async () => {
    const routes = { '/health': { logging: false } };
    const { api, records, logged } = await startLoggedApp({}, undefined, { routes });
    await api.get('/health');
    await api.get('/', { httpKit: { logging: false } });
    expect([records, logged]).toEqual([[], []]);
  });

  it('as an error when errorIf says so, and still succeeds', async () => {
    const { api, records, lines } = await startLoggedApp({ errorIf: ({ data }) => data.ok === 1 });
    expect((await api.get('/')).status).toBe(200);
    await api.get('/', { httpKit: { logging: { errorIf: () => 'out of stock' } } });
    await api.get('/', { httpKit: { logging: { errorIf: () => false } } });
    expect(records.map(({ outcome }) => outcome)).toEqual(['error', 'error', 'success']);
    expect(lines()[1]).toBe('error: GET / 200 _ms 8B - out of stock');
  });

  it('on one line, whatever the upstream or the caller writes', async () => {
    const hostile = 'a\r\n[Nest] LOG forged\x1b[2J\x9b\u2028';
    const { api, logged } = await startLoggedApp(
      { bodies: true, errorIf: ({ data }) => data },
      ({ reply }) => reply(200, hostile),
    );
    await api.post('/', hostile, { httpKit: { name: hostile } });
    await failureOf(api.get(hostile, { baseURL: '' }));
    expect(logged.map(({ message }) => /^[ -~]*forged[ -~]*$/.test(message))).toEqual([true, true]);
  });
});

describe('the record', () => {
  it('is plain JSON with the fields that apply', async () => {
    const routes = { 'GET /orders/:id': {} };
    const { api, records, upstream } = await startLoggedApp({}, undefined, { routes });
    const call = callOf(await api.get('/orders/7', { httpKit: { name: 'order' } }))!;
    expect(records).toStrictEqual([
      {
        v: 1,
        time: new Date(call.startedAt).toISOString(),
        kind: 'outbound',
        id: call.id,
        client: 'default',
        name: 'order',
        method: 'GET',
        url: `${upstream.url}/orders/7`,
        route: 'GET /orders/:id',
        status: 200,
        outcome: 'success',
        durationMs: call.durationMs,
        attempts: 1,
        bytes: 8,
      },
    ]);
  });

  it('has the code and the message of a failure', async () => {
    const { api, records } = await startLoggedApp();
    await failureOf(api.get('/503'));
    expect(records[0]).toMatchObject({
      status: 503,
      outcome: 'error',
      code: 'ERR_BAD_RESPONSE',
      message: 'Request failed with status code 503',
      attempts: 3,
    });
  });

  it("is what the logger gets under format: 'json'", async () => {
    let written = '';
    const logger = pino(new Writable({ write: (chunk, _, done) => done(void (written += chunk)) }));
    const log = (record: object) => logger.info(record);
    const { api, records } = await startLoggedApp({
      format: 'json',
      logger: { log, warn: log, error: log },
    });
    await api.get('/');
    expect(JSON.parse(written)).toMatchObject({ ...records[0] });
  });
});

describe('the logger', () => {
  it("can be another service, which is called as Nest's Logger would call it", async () => {
    const logger = mockLogger();
    const { api, logged } = await startLoggedApp({ logger });
    await api.get('/');
    await failureOf(api.post('/500'));
    await failureOf(api.get('/', { signal: AbortSignal.abort() }));
    expect(logger.log.mock.calls).toEqual([[expect.stringMatching(/^GET /), 'HttpKit']]);
    expect(logger.error.mock.calls).toEqual([[expect.any(String), undefined, 'HttpKit']]);
    expect(logged).toEqual([]);
  });

  it('keeps its own context if it is a Logger', async () => {
    const logger = new Logger('Shop');
    const log = jest.spyOn(logger, 'log');
    await (await startLoggedApp({ logger })).api.get('/');
    expect(log.mock.calls).toEqual([[expect.stringMatching(/^GET /)]]);
  });

  it('can be turned off, which leaves the sinks', async () => {
    const { api, logged, records } = await startLoggedApp({ logger: false });
    await api.get('/');
    expect([logged.length, records.length]).toEqual([0, 1]);
  });
});

describe.each([
  ['throws', throwing],
  ['rejects', rejecting],
])('what %s', (_how, broken) => {
  it.each<[string, LoggingOptions]>([
    ['The logger', { logger: { log: broken, warn: broken, error: broken } }],
    ['A log sink', { sinks: [{ write: broken }] }],
    ['logging.errorIf', { errorIf: broken as never }],
  ])('as "%s" affects no call and no other sink, and is reported once', async (what, logging) => {
    const { api, records, lines } = await startLoggedApp(logging);
    expect((await api.get('/')).data).toEqual({ ok: 1 });
    await api.get('/');
    expect((await failureOf(api.get('/404'))).status).toBe(404);
    expect(records).toHaveLength(3);
    expect(lines().filter((line) => line.includes('disk'))).toEqual([
      `error: ${what} failed: disk\\u000afull`,
    ]);
  });

  it('on closing keeps no other sink from closing', async () => {
    const close = jest.fn();
    const sinks = [broken, close].map((close) => ({ write() {}, close }));
    const { app, lines } = await startLoggedApp({ sinks });
    await app.close();
    expect(close).toHaveBeenCalledTimes(1);
    expect(lines()).toEqual(['error: Closing a log sink failed: disk\\u000afull']);
  });
});

describe('a sink', () => {
  it('is not waited for by a call', async () => {
    const { api } = await startLoggedApp({ sinks: [{ write: () => new Promise(() => {}) }] });
    expect((await api.get('/')).status).toBe(200);
  });

  it('cannot change the response through the record', async () => {
    const write = (record: any) => (record.response.body.ok = 2);
    const { api } = await startLoggedApp({ bodies: true, sinks: [{ write }] });
    expect((await api.get('/')).data).toEqual({ ok: 1 });
  });

  it('is opened and closed once, however many routes name it', async () => {
    const steps: string[] = [];
    const sink = {
      open: () => steps.push('open'),
      write() {},
      close: () => sleep(1).then(() => steps.push('closed')),
    };
    const logging = { sinks: [sink] };
    const { app } = await startApp({ logging, routes: { '/a': { logging } } });
    await app.close();
    expect(steps).toEqual(['open', 'closed']);
  });
});

describe('a wrong option', () => {
  it.each<[string, unknown]>([
    ['only', 'some'],
    ['bodies', 'always'],
    ['maxBodyBytes', -1],
    ['slow', 'soon'],
    ['format', 'xml'],
    ['logger', {}],
    ['sinks', [{}]],
  ])('stops start-up, naming logging.%s', async (name, value) => {
    await expect(startApp({ logging: { [name]: value } })).rejects.toThrow(`logging.${name}`);
  });
});
