import { EventEmitter, once } from 'node:events';
import { request } from 'node:http';
import { connect } from 'node:http2';
import { gzipSync } from 'node:zlib';
import { describe, expect, it } from '@jest/globals';
import { Body, Controller, Get, Header, HttpException, Param, Post, Res } from '@nestjs/common';
import { RequestMethod, StreamableFile } from '@nestjs/common';
import type { NestFastifyApplication } from '@nestjs/platform-fastify';
import { InboundLoggingMiddleware } from 'nestjs-http-kit/logs';
import { FastifyAdapter } from '../../support/fastify.js';
import { PLATFORMS, startServer, type Setup } from '../../support/server.js';

const UUID = /^[\da-f]{8}-[\da-f-]{27}$/;
const handlers = new EventEmitter();

@Controller()
class ShopController {
  @Get('orders/:id') order(@Param('id') id: string) {
    return { id };
  }
  @Get('status/:status') fail(@Param('status') status: string) {
    throw new HttpException('no', Number(status));
  }
  @Get(['reset/:token', 'invites/:id/:secret.json']) reset() {
    return 'done';
  }
  @Post('login') login(@Body() body: { password: string }) {
    return { accessToken: 'tok-41c9e7', note: `welcome, ${body.password}` };
  }
  @Get('forgot') @Header('location', '/reset/s3cr3t-new') forgot() {
    return 'See /reset/s3cr3t-new';
  }
  @Get('parse') parse() {
    try {
      JSON.parse('{"password": hunter2}');
    } catch (error) {
      throw new HttpException((error as Error).message, 400);
    }
  }
  @Get('large') large() {
    return { password: 'hunter2-first', filler: 'x'.repeat(500_000) };
  }
  @Get('image') image() {
    return new StreamableFile(Buffer.alloc(3000, 1), { type: 'image/png' });
  }
  @Get('packed') @Header('content-encoding', 'gzip') packed() {
    return new StreamableFile(gzipSync('{"a":1}'), { type: 'application/json' });
  }
  @Get('hang/:token') async hang() {
    handlers.emit('entered');
    await once(handlers, 'release');
    return 'late';
  }
  @Get('half') half(@Res() res: any) {
    (res.raw ?? res).write('the first half');
  }
}

describe.each(PLATFORMS)('InboundLoggingMiddleware on %s', (_, adapter) => {
  const start = (setup: Setup = {}) =>
    startServer(adapter(), { controllers: [ShopController], ...setup });

  it('writes one record and one line for a request, and returns its id', async () => {
    const { send, inbound, logged } = await start();
    const headers = { 'x-request-id': 'req-1', 'user-agent': 'curl/8.5.0' };
    const answer = await send('/orders/7?page=2', { headers });

    expect(answer).toMatchObject({ text: '{"id":"7"}', headers: { 'x-request-id': 'req-1' } });
    expect(await inbound()).toStrictEqual([
      {
        v: 1,
        time: expect.stringMatching(/^\d{4}-.*Z$/),
        kind: 'inbound',
        id: expect.stringMatching(UUID),
        correlationId: 'req-1',
        method: 'GET',
        url: '/orders/7?page=2',
        route: 'GET /orders/:id',
        status: 200,
        outcome: 'success',
        durationMs: expect.any(Number),
        bytes: 10,
        userAgent: 'curl/8.5.0',
      },
    ]);
    expect(logged.at(-1)!.message).toMatch(
      /^inbound GET \/orders\/7\?page=2 200 \d+ms 10B id=req-1 agent="curl\/8.5.0"$/,
    );
  });

  it.each([
    ['missing', undefined],
    ['empty', ''],
    ['too long', 'a'.repeat(129)],
    ['not printable', 'a\tb'],
    ['a terminal escape', '\x9b31m'],
  ])('makes an id in the place of one that is %s', async (_, id) => {
    const { send, inbound } = await start();
    const headers = id === undefined ? {} : { 'x-request-id': id };
    const made = (await send('/orders/7', { headers })).headers['x-request-id'];
    expect(made).toMatch(UUID);
    expect((await inbound())[0].correlationId).toBe(made);
  });

  it('uses the levels of outbound calls, and leaves out successes when asked', async () => {
    const { send, inbound, logged } = await start({ options: { logging: { only: 'errors' } } });
    for (const path of ['/orders/7', '/status/409', '/status/503']) await send(path);
    expect(await inbound(2)).toMatchObject([
      { status: 409, outcome: 'error' },
      { status: 503, outcome: 'error' },
    ]);
    expect(logged.map(({ level }) => level)).toEqual(['warn', 'error']);
  });

  it('masks the query, and the segments that the route names as secrets', async () => {
    const { send, inbound } = await start({ prepare: (app) => app.setGlobalPrefix('api') });
    const paths = ['reset/s3cr3t?api_key=k3y&page=2', 'invites/4/s3cr3t.json', 'orders/7'];
    for (const path of paths) await send(`/api/${path}`);
    expect((await inbound(3)).map(({ url }) => url)).toEqual([
      '/api/reset/[REDACTED]?api_key=[REDACTED]&page=2',
      '/api/invites/4/[REDACTED]',
      '/api/orders/7',
    ]);
  });

  it('masks a secret segment of a request that reaches no route', async () => {
    const { send, inbound } = await start({
      options: { logging: { bodies: true } },
      configure(consumer) {
        const refuse = (req: any, res: any, next: () => void) =>
          req.headers['x-refuse'] ? res.writeHead(401).end() : next();
        const everything = { path: '{*path}', method: RequestMethod.ALL };
        consumer.apply(InboundLoggingMiddleware, refuse).forRoutes(everything);
      },
    });
    await send('/reset/s3cr3t-value', { method: 'DELETE' });
    await send('/reset/s3cr3t-value', { headers: { 'x-refuse': '1' } });
    const records = await inbound(2);
    expect(records).toMatchObject([
      { url: '/reset/[REDACTED]', status: 404 },
      { url: '/reset/[REDACTED]', status: 401 },
    ]);
    expect(records.map(({ route }) => route)).toEqual([undefined, undefined]);
    expect(JSON.stringify(records)).not.toContain('s3cr3t');
  });

  it('logs headers and bodies without their secrets, or the echoes of those', async () => {
    const { send, inbound, logged } = await start({
      options: { logging: { headers: true, bodies: true }, redaction: { keys: ['iban'] } },
    });
    const json = { user: 'ann', password: 'hunter2-pw', iban: 'DE8937040044' };
    const answer = await send('/login', { json, headers: { cookie: 'sid=c00k1e-value' } });

    expect(answer.text).toContain('welcome, hunter2-pw');
    const [record] = await inbound();
    expect(record.request).toMatchObject({
      headers: { cookie: '[REDACTED]' },
      body: { user: 'ann', password: '[REDACTED]', iban: '[REDACTED]' },
    });
    expect(record.response).toMatchObject({
      headers: { 'content-type': expect.stringContaining('json') },
      body: { accessToken: '[REDACTED]', note: 'welcome, [REDACTED]' },
    });
    expect(JSON.stringify(logged)).not.toMatch(/hunter2|DE89|c00k1e|tok-41/);
  });

  it('masks a secret segment in the page that a request comes from or leads to', async () => {
    const { url, send, inbound } = await start({
      options: { logging: { headers: true, bodies: true } },
    });
    await send('/forgot', { headers: { referer: `${url}/reset/s3c` } });
    const [record] = await inbound();
    expect(record.request.headers.referer).toBe(`${url}/reset/[REDACTED]`);
    expect(record.response.headers.location).toBe('/reset/[REDACTED]');
    expect(record.response.body).toBe('See /reset/[REDACTED]');
  });

  it('drops the piece of a malformed body that a JSON error quotes', async () => {
    const { send, inbound } = await start({ options: { logging: { bodies: true } } });
    expect((await send('/parse')).text).toContain('hunter2');
    expect(JSON.stringify(await inbound())).not.toContain('hunter2');
  });

  it('cuts a large answer, and gives only the type and size of bytes', async () => {
    const { send, inbound } = await start({
      options: { logging: { bodies: true, maxBodyBytes: 100 } },
    });
    expect((await send('/large')).text.length).toBeGreaterThan(500_000);
    await send('/image');
    await send('/packed');
    const [large, image, packed] = (await inbound(3)).map(({ response }) => response.body);
    expect(large).toMatch(/^\{"password":"\[REDACTED\]","filler":"x{10,99}\[CUT\]$/);
    expect(image).toBe('[image/png, 3000 bytes]');
    expect(packed).toMatch(/^\[application\/json, \d+ bytes\]$/);
  });

  it("logs the bodies of failures alone with bodies: 'errors'", async () => {
    const { send, inbound } = await start({ options: { logging: { bodies: 'errors' } } });
    await send('/orders/7');
    await send('/status/500');
    expect((await inbound(2)).map(({ response }) => response)).toEqual([
      undefined,
      { body: { statusCode: 500, message: 'no' } },
    ]);
  });

  it('logs a request once as cancelled when its client leaves, whatever is answered later', async () => {
    const { url, send, inbound, logged } = await start();
    const entered = once(handlers, 'entered');
    const req = request(`${url}/hang/s3cr3t`).on('error', () => {});
    req.end();
    await entered;
    req.destroy();
    await inbound();
    handlers.emit('release');
    await send('/orders/7');

    const [left, ...others] = await inbound(2);
    expect(left).toMatchObject({ url: '/hang/[REDACTED]', outcome: 'cancelled' });
    expect(left).not.toHaveProperty('status');
    expect(others).toMatchObject([{ url: '/orders/7' }]);
    expect(logged[0]!.level).toBe('debug');
  });

  it('logs an answer that the client has left halfway as cancelled', async () => {
    const { url, inbound } = await start();
    const req = request(`${url}/half`).end();
    await once(req, 'response');
    req.destroy();
    expect(await inbound()).toMatchObject([{ status: 200, outcome: 'cancelled' }]);
  });

  it('logs a request whose client left while earlier middleware held it', async () => {
    const hold = (_req: unknown, res: EventEmitter, next: () => void) => {
      res.once('close', () => setImmediate(next));
      handlers.emit('held');
    };
    const { url, inbound } = await start({
      configure: (consumer) => consumer.apply(hold, InboundLoggingMiddleware).forRoutes('orders/7'),
    });
    const held = once(handlers, 'held');
    const req = request(`${url}/orders/7`).on('error', () => {});
    req.end();
    await held;
    req.destroy();
    expect(await inbound()).toMatchObject([{ url: '/orders/7', outcome: 'cancelled' }]);
  });

  it('logs a request once when the middleware is applied to it twice', async () => {
    const { send, inbound } = await start({
      configure(consumer) {
        consumer.apply(InboundLoggingMiddleware).forRoutes('{*path}');
        consumer.apply(InboundLoggingMiddleware).forRoutes(ShopController);
      },
    });
    const { headers } = await send('/orders/7');
    await send('/orders/8');
    expect(await inbound(2)).toMatchObject([
      { url: '/orders/7', route: 'GET /orders/:id', correlationId: headers['x-request-id'] },
      { url: '/orders/8' },
    ]);
  });

  it('answers as usual when the logger throws', async () => {
    const broken = () => {
      throw new Error('broken');
    };
    const logger = { log: broken, warn: broken, error: broken };
    const { send, inbound } = await start({ options: { logging: { logger } } });
    expect((await send('/orders/7')).status).toBe(200);
    expect(await inbound()).toHaveLength(1);
  });

  it('keeps escapes in a user agent out of the line', async () => {
    const { send, inbound, logged } = await start();
    await send('/orders/7', { headers: { 'user-agent': `\x9b31m${'a'.repeat(1000)}` } });
    expect((await inbound())[0].userAgent).toHaveLength(300);
    expect(logged[0]!.message).toContain('agent="\\u009b31m');
  });
});

describe('InboundLoggingMiddleware on the routes of one platform', () => {
  it.each([
    [PLATFORMS[0]!, 'confirm/:token{/:lang}'],
    [PLATFORMS[1]!, 'confirm/:token/:lang?'],
  ])('masks a secret beside an optional segment', async ([, adapter], path) => {
    @Controller()
    class ConfirmController {
      @Get(path) confirm() {}
    }
    const { send, inbound } = await startServer(adapter(), { controllers: [ConfirmController] });
    await send('/confirm/s3cr3t');
    await send('/confirm/s3cr3t/de');
    expect(await inbound(2)).toMatchObject([
      { status: 200, url: '/confirm/[REDACTED]' },
      { status: 200, url: expect.stringMatching(/^\/confirm\/\[REDACTED\]\//) },
    ]);
  });

  it("logs what Fastify's inject() asks for", async () => {
    const { app, inbound } = await startServer(new FastifyAdapter(), {
      controllers: [ShopController],
      options: { logging: { bodies: true } },
    });
    await (app as NestFastifyApplication).inject('/orders/7');
    expect(await inbound()).toMatchObject([
      { outcome: 'success', response: { body: { id: '7' } } },
    ]);
  });

  it('tells an answered HTTP/2 stream from one that was reset', async () => {
    const { url, inbound } = await startServer(new FastifyAdapter({ http2: true }), {
      controllers: [ShopController],
    });
    const session = connect(url);
    await session.request({ ':path': '/orders/7' }).toArray();
    await inbound();
    const entered = once(handlers, 'entered');
    session.request({ ':path': '/hang/1' });
    await entered;
    session.destroy();
    expect(await inbound(2)).toMatchObject([{ outcome: 'success' }, { outcome: 'cancelled' }]);
    handlers.emit('release');
  });
});
