import { once } from 'node:events';
import { request } from 'node:http';
import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import { Body, Controller, Get, Post, Query } from '@nestjs/common';
import type { HttpKitOptions } from 'nestjs-http-kit';
import { HttpKitLog, InboundLoggingMiddleware } from 'nestjs-http-kit/logs';
import { firstValueFrom } from 'rxjs';
import { NO_BACKOFF } from '../../support/app.js';
import { PLATFORMS, startServer, type Setup } from '../../support/server.js';
import { startUpstream, startUpstreamAnswering } from '../../support/upstream.js';

@Controller()
class OrdersController {
  constructor(
    private readonly http: HttpService,
    private readonly log: HttpKitLog,
  ) {}

  @Get() get(@Query('n') n: string) {
    return this.serve(n);
  }

  @Post() post(@Body() { n }: { n: string }) {
    return this.serve(n);
  }

  private async serve(n: string) {
    await firstValueFrom(this.http.get(`/stock/${n}`));
    this.log.write('db', { url: `/db/${n}` });
    await this.http.axiosRef.get(`/price/${n}`);
  }
}

describe.each(PLATFORMS)('the id of an inbound request on %s', (_, adapter) => {
  const start = (baseURL: string, options: HttpKitOptions = {}, setup: Setup = {}) =>
    startServer(adapter(), {
      controllers: [OrdersController],
      options: { axios: { baseURL }, correlation: true, ...options },
      ...setup,
    });

  it('stays with each of 40 requests at once, through a bulkhead, a rate limit and retries', async () => {
    let allArrived: () => void;
    const arrivals = new Promise<void>((resolve) => (allArrived = resolve));
    const seen = new Set<string>();
    const upstream = await startUpstream(async ({ url, reply }) => {
      await arrivals;
      reply(seen.has(url) ? 200 : 503);
      seen.add(url);
    });
    let arrived = 0;
    const count = (_req: unknown, _res: unknown, next: () => void) => {
      if (++arrived === 40) allArrived();
      next();
    };
    const { send, inbound, records } = await start(
      upstream.url,
      {
        bulkhead: 3,
        rateLimit: { limit: 10, interval: 10 },
        retry: NO_BACKOFF,
        circuitBreaker: false,
      },
      { configure: (it) => it.apply(InboundLoggingMiddleware, count).forRoutes('{*path}') },
    );

    const ids = Array.from({ length: 40 }, (_, n) => `req-${n}`);
    const answers = await Promise.all(
      ids.map((id, n) =>
        send(`/?n=${n}`, { headers: { 'x-request-id': id }, json: n % 2 ? { n } : undefined }),
      ),
    );
    await inbound(40);

    const idFor = (url: string) => `req-${/\d+$/.exec(url)![0]}`;
    expect(answers.map(({ headers }) => headers['x-request-id'])).toEqual(ids);
    expect(upstream.requests).toHaveLength(160);
    for (const { url, headers } of upstream.requests) {
      expect(headers['x-request-id']).toBe(idFor(url));
    }
    expect(records).toHaveLength(160);
    for (const { url, correlationId } of records) expect(correlationId).toBe(idFor(url));
  });

  it('goes out for a request with a body, with logging off', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { send, logged } = await start(upstream.url, { logging: false });
    const { headers } = await send('/', { json: { n: 1, filler: 'x'.repeat(90_000) } });
    expect(headers['x-request-id']).toHaveLength(36);
    expect(upstream.requests[1]!.headers['x-request-id']).toBe(headers['x-request-id']);
    expect(logged).toEqual([]);
  });

  it('outlasts middleware that goes on from the events of the body, as multer does', async () => {
    const upstream = await startUpstreamAnswering(200);
    const readBody = (req: any, _res: unknown, next: () => void) => {
      req.on('end', next).resume();
      upload.end('the body comes only now');
    };
    const { url } = await start(
      upstream.url,
      {},
      { configure: (it) => it.apply(InboundLoggingMiddleware, readBody).forRoutes('{*path}') },
    );
    const headers = { 'x-request-id': 'req-1', 'transfer-encoding': 'chunked' };
    const upload = request(`${url}/?n=1`, { headers });
    upload.flushHeaders();
    await once(upload, 'response');
    expect(upstream.requests[0]!.headers['x-request-id']).toBe('req-1');
  });

  it('is replaced everywhere when it is too long, and read from the configured header', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { send, inbound, records } = await start(upstream.url, {
      correlation: { header: 'X-Flow' },
    });
    const { headers } = await send('/?n=1', { headers: { 'x-flow': 'a'.repeat(500) } });
    await inbound();
    expect(headers['x-flow']).toHaveLength(36);
    expect(upstream.requests[0]!.headers['x-flow']).toBe(headers['x-flow']);
    expect(new Set(records.map((it) => it.correlationId))).toEqual(new Set([headers['x-flow']]));

    await send('/?n=2', { headers: { 'x-flow': 'req-2' } });
    expect(upstream.requests[2]!.headers['x-flow']).toBe('req-2');
  });

  it.each([
    ['gives way to id()', 'own', 'own'],
    ['stands where id() gives none', undefined, 'req-1'],
  ])('%s, in every record', async (_, given, expected) => {
    const upstream = await startUpstreamAnswering(200);
    const { send, inbound, records } = await start(upstream.url, {
      correlation: { id: () => given },
    });
    await send('/?n=1', { headers: { 'x-request-id': 'req-1' } });
    await inbound();
    expect(records.map((it) => it.correlationId)).toEqual(Array(4).fill(expected));
  });

  it('is not sent upstream while correlation is off', async () => {
    const upstream = await startUpstreamAnswering(200);
    const { send } = await start(upstream.url, { correlation: undefined });
    await send('/?n=1', { headers: { 'x-request-id': 'req-1' } });
    expect(upstream.requests[0]!.headers).not.toHaveProperty('x-request-id');
  });
});
