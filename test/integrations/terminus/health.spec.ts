import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import { Controller, Get } from '@nestjs/common';
import { HealthCheck, HealthCheckService, TerminusModule } from '@nestjs/terminus';
import { CircuitBreakerInterceptor, getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import type { CircuitBreakerOptions } from 'nestjs-http-kit';
import { HttpKitHealthIndicator } from 'nestjs-http-kit/terminus';
import { failureOf } from '../../support/app.js';
import { PLATFORMS, startServer } from '../../support/server.js';
import { startUpstreamAnswering } from '../../support/upstream.js';

@Controller('health')
class HealthController {
  constructor(
    private readonly health: HealthCheckService,
    private readonly upstreams: HttpKitHealthIndicator,
  ) {}

  @Get() @HealthCheck() check() {
    return this.health.check([() => this.upstreams.isHealthy()]);
  }
}

async function start(circuitBreaker: CircuitBreakerOptions = {}) {
  const { app, send } = await startServer(PLATFORMS[0]![1](), {
    options: {
      retry: false,
      circuitBreaker: { consecutiveFailures: 1, openDuration: '1h', ...circuitBreaker },
    },
    imports: [TerminusModule, HttpKitModule.register({ name: 'shop' })],
    controllers: [HealthController],
    providers: [HttpKitHealthIndicator],
  });
  async function check() {
    const { status, text } = await send('/health');
    return { status, body: JSON.parse(text) };
  }
  const shop = app.get<HttpService>(getHttpServiceToken('shop')).axiosRef;
  return { app, check, shop, breaker: app.get(CircuitBreakerInterceptor) };
}

describe('HttpKitHealthIndicator', () => {
  it('is down while a circuit is open, and names its client and key', async () => {
    const [healthy, failing] = [
      await startUpstreamAnswering(200),
      await startUpstreamAnswering(503),
    ];
    const { app, check, shop, breaker } = await start();
    const up = { status: 200, body: { info: { http: { status: 'up', circuits: [] } } } };
    await app.get(HttpService).axiosRef.get(healthy.url);
    expect(await check()).toMatchObject(up);

    await failureOf(shop.get(failing.url));
    const circuits = [{ client: 'shop', key: failing.url, state: 'open' }];
    expect(await check()).toMatchObject({
      status: 503,
      body: { status: 'error', error: { http: { status: 'down', circuits } } },
    });
    expect(failing.requests).toHaveLength(1);

    breaker.reset();
    expect(await check()).toMatchObject(up);
  });

  it('is up once a circuit may probe, so that the app gets the call that closes it', async () => {
    const { check, breaker } = await start({ openDuration: 1 });
    breaker.trip('payments');
    await new Promise((resolve) => setTimeout(resolve, 10));
    expect(await check()).toMatchObject({
      status: 200,
      body: { info: { http: { circuits: [{ key: 'payments', state: 'half-open' }] } } },
    });
  });

  it('shows no credential that a custom key is made of', async () => {
    const { url } = await startUpstreamAnswering(503);
    const { check, shop } = await start({ key: ({ headers }) => String(headers.authorization) });
    await failureOf(shop.get(url, { headers: { authorization: 'Bearer tok-5f3a9c1e' } }));
    const { status, body } = await check();
    expect(status).toBe(503);
    expect(JSON.stringify(body)).not.toContain('tok-5f3a9c1e');
  });

  it('lists a hundred circuits at most, under the key that it is given', async () => {
    const { app, breaker } = await start();
    for (let n = 0; n < 130; n++) breaker.trip(`tenant-${n}`);
    const { upstreams } = await app.get(HttpKitHealthIndicator).isHealthy('upstreams');
    expect(upstreams).toMatchObject({ status: 'down', omitted: 30 });
    expect(upstreams.circuits).toHaveLength(100);
  });
});
