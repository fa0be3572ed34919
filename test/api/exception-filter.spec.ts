import { afterEach, describe, expect, it, jest } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import {
  Controller,
  Get,
  Module,
  NotFoundException,
  Param,
  Res,
  type INestApplication,
  type MiddlewareConsumer,
} from '@nestjs/common';
import { APP_FILTER, NestFactory } from '@nestjs/core';
import { ExecutionContextHost } from '@nestjs/core/helpers/execution-context-host.js';
import { ExpressAdapter } from '@nestjs/platform-express';
import axios from 'axios';
import {
  HttpKitExceptionFilter,
  HttpKitModule,
  redactError,
  toHttpException,
} from 'nestjs-http-kit';
import { lastValueFrom } from 'rxjs';
import { failureOf, memoryLogger, type Logged } from '../support/app.js';
import {
  FAILING_CALLS,
  FAILING_OPTIONS,
  failingUpstream,
  type FailingCall,
} from '../support/failing-calls.js';
import { FastifyAdapter } from '../support/fastify.js';
import { startAppAgainst } from '../support/scripted.js';
import { startUpstream } from '../support/upstream.js';

@Controller()
class ShopController {
  constructor(private readonly http: HttpService) {}

  @Get('fail/:name')
  fail(@Param('name') name: FailingCall) {
    return FAILING_CALLS[name](this.http.axiosRef);
  }

  @Get('converted/:name')
  converted(@Param('name') name: FailingCall) {
    return this.fail(name).catch((error) => Promise.reject(toHttpException(error)));
  }

  @Get('observable')
  observable() {
    return this.http.get('/503');
  }

  @Get('outside')
  outside() {
    return axios.get(`${this.http.axiosRef.defaults.baseURL}/404`);
  }

  @Get('begun')
  begun(@Res() reply: any) {
    (reply.raw ?? reply).write('so far');
    return this.http.axiosRef.get('/503');
  }

  @Get('bug')
  bug() {
    throw new Error('bug');
  }
}

let app: INestApplication | undefined;
afterEach(async () => {
  await app?.close();
  app = undefined;
});

const BAD_GATEWAY = { statusCode: 502, message: 'Bad Gateway' };
const TIMEOUT = { statusCode: 504, message: 'Gateway Timeout' };

describe.each([
  ['Express', ExpressAdapter],
  ['Fastify', FastifyAdapter],
])('on %s', (_platform, Adapter) => {
  async function serve(options = {}) {
    const upstream = await startUpstream(failingUpstream);
    @Module({
      imports: [
        HttpKitModule.forRoot({ ...FAILING_OPTIONS, ...options, axios: { baseURL: upstream.url } }),
      ],
      controllers: [ShopController],
      providers: [{ provide: APP_FILTER, useClass: HttpKitExceptionFilter }],
    })
    class ShopModule {
      constructor(private readonly http: HttpService) {}
      configure(consumer: MiddlewareConsumer) {
        consumer
          .apply(() => FAILING_CALLS['attempt limit'](this.http.axiosRef))
          .forRoutes('middleware');
      }
    }
    const logged: Logged[] = [];
    app = await NestFactory.create(ShopModule, new Adapter(), {
      logger: memoryLogger(logged),
      forceCloseConnections: true,
    });
    await app.listen(0, '127.0.0.1');
    const caller = axios.create({ baseURL: await app.getUrl(), validateStatus: null });
    const get = async (path: string) => {
      const response = await caller.get(path);
      expect(JSON.stringify([response.headers, response.data])).not.toMatch(
        /private|127\.0\.0\.1|"77"/,
      );
      expect(response.headers['content-type']).toMatch(/^application\/json/);
      return response;
    };
    return { get, logged };
  }

  describe.each([
    ['errors', {}],
    ['stripped errors', { redaction: { errors: 'strip' } }],
    ['redacted errors', { mapError: { default: redactError } }],
  ])('with %s', (_kind, options) => {
    it('answers 504 for a timeout', async () => {
      const { get } = await serve(options);

      for (const name of ['attempt limit', 'total limit', "axios's timeout"])
        expect(await get(`/fail/${name}`)).toMatchObject({ status: 504, data: TIMEOUT });
    });

    it('answers 503 with Retry-After for a refusal', async () => {
      const { get } = await serve(options);

      for (const [name, hours] of [
        ['open circuit', 1],
        ['rate limit', 1],
        ['full bulkhead', 0],
      ]) {
        const { status, headers } = await get(`/fail/${name}`);

        expect(status).toBe(503);
        expect(headers['retry-after']).toMatch(/^[1-9]\d*$/);
        expect(Math.round(headers['retry-after'] / 3600)).toBe(hours);
      }
    });

    it('answers 502 for all else, and each failure is logged once', async () => {
      const { get, logged } = await serve(options);
      const names = ['404', '503', '504', 'reset', 'no token', 'invalid', 'reported'];

      for (const name of names) {
        const { status, data } = await get(`/fail/${name}`);
        expect([status, data]).toEqual([502, BAD_GATEWAY]);
      }
      expect(logged).toHaveLength(names.length);
    });
  });

  it('lets a NotFoundException of mapError reach the caller intact', async () => {
    const { get } = await serve({
      mapError: { 404: () => new NotFoundException('No such order') },
    });

    const { status, data } = await get('/fail/404');

    expect([status, data]).toEqual([
      404,
      { statusCode: 404, error: 'Not Found', message: 'No such order' },
    ]);
  });

  it('adds Retry-After to what toHttpException gave', async () => {
    const { get } = await serve();

    const { status, headers, data } = await get('/converted/full bulkhead');

    expect([status, headers['retry-after'], data.retryAfter]).toEqual([503, '1', 1]);
  });

  it('serves observables and middleware, and leaves other errors to Nest', async () => {
    const { get } = await serve();

    expect((await get('/observable')).status).toBe(502);
    expect((await get('/middleware')).status).toBe(504);
    expect((await get('/bug')).status).toBe(500);
  });

  it('answers for a call that did not pass the kit, and logs it', async () => {
    const { get, logged } = await serve();

    expect((await get('/outside')).status).toBe(502);
    expect(logged).toEqual([{ level: 'error', message: expect.stringContaining('404') }]);
  });

  it('cuts off a response that has begun', async () => {
    const { get } = await serve();

    await expect(get('/begun')).rejects.toThrow(/aborted|hang up/);
  });
});

describe('away from HTTP', () => {
  async function catchIn(type: string, client?: object) {
    const { api } = await startAppAgainst(failingUpstream, FAILING_OPTIONS);
    const host = new ExecutionContextHost([client]);
    host.setType(type);
    return new HttpKitExceptionFilter().catch(await failureOf(api.get('/404')), host);
  }

  it('fails a message handler with the same body', async () => {
    await expect(lastValueFrom((await catchIn('rpc'))!)).rejects.toEqual(BAD_GATEWAY);
  });

  it("tells a gateway's client", async () => {
    const emit = jest.fn();

    await catchIn('ws', { emit });

    expect(emit).toHaveBeenCalledWith('exception', BAD_GATEWAY);
  });

  it('throws the exception in a resolver', async () => {
    expect((await failureOf(catchIn('graphql'))).getResponse()).toEqual(BAD_GATEWAY);
  });
});

describe('toHttpException', () => {
  it('keeps the error as a cause that is not serialised', async () => {
    const { api } = await startAppAgainst(failingUpstream, FAILING_OPTIONS);
    const error = await failureOf(api.get('/404'));

    const exception = toHttpException(error);

    expect(exception.cause).toBe(error);
    expect(JSON.stringify(exception)).not.toMatch(/private|127\.0\.0\.1/);
  });

  it('gives an HttpException back, and 502 for anything else', () => {
    const own = new NotFoundException();

    expect(toHttpException(own)).toBe(own);
    expect(toHttpException(undefined).getResponse()).toEqual(BAD_GATEWAY);
  });
});
