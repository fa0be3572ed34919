import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import { Injectable, Scope } from '@nestjs/common';
import { Test } from '@nestjs/testing';
import {
  getHttpServiceToken,
  HttpKitInterceptor,
  HttpKitModule,
  RetryInterceptor,
} from 'nestjs-http-kit';
import type { HttpKitNext, HttpKitRequestConfig } from 'nestjs-http-kit';
import { passing } from '../pipeline/interceptor.js';
import { memoryLogger, NO_BACKOFF, startApp, startModule } from '../support/app.js';
import { kit, moduleOf, requestsOf } from './feature.js';

const URL = 'http://shop.test';
const dryRun = (config: any) => config.headers.get('x-trail') ?? '';
const addTo = ({ headers }: HttpKitRequestConfig, mark: string) =>
  headers.set('x-trail', `${headers.get('x-trail') ?? ''}${mark}`);
const marking = (mark: string) => passing((config) => addTo(config, mark));

/** The marks that the interceptors of such an app leave on a call. */
async function trailOf(...[options, metadata]: Parameters<typeof startApp>): Promise<string> {
  const { api } = await startApp({ dryRun, ...options }, metadata);
  return (await api.get(URL)).data;
}

@Injectable()
class Tenants {
  readonly current = 'acme';
}

@Injectable()
class TenantInterceptor extends HttpKitInterceptor {
  inits = 0;
  constructor(private readonly tenants: Tenants) {
    super();
  }
  onModuleInit() {
    this.inits++;
  }
  override intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
    addTo(config, `${this.tenants.current}${this.inits}`);
    return next(config);
  }
}

describe('an interceptor', () => {
  it('runs after the listed ones, which keep their order', async () => {
    const [a, b, c] = ['a', 'b', 'c'].map(marking);
    const imports = [moduleOf('F', { providers: [a!, b!] })];
    expect(await trailOf({ interceptors: [c!, b!] }, { imports })).toBe('cba');
  });

  it('runs once, however often it is listed, provided or aliased', async () => {
    const a = marking('a');
    const imports = ['F', 'G'].map((name) => moduleOf(name, { providers: [a] }));
    const providers = [a, { provide: 'alias', useExisting: a }];
    expect(await trailOf({}, { imports, providers })).toBe('a');
    expect(await trailOf({ interceptors: [a, a] }, { imports, providers })).toBe('a');
  });

  it('may come from useClass, useValue or useFactory', async () => {
    const providers = [
      { provide: 'a', useClass: marking('a') },
      { provide: 'b', useValue: new (marking('b'))() },
      { provide: 'c', useFactory: async () => new (marking('c'))() },
    ];
    expect(await trailOf({}, { providers })).toBe('abc');
  });

  it.each([[[]], [[TenantInterceptor]]])(
    'gets what only its own module provides (listed: %p)',
    async (interceptors) => {
      const imports = [moduleOf('F', { providers: [Tenants, TenantInterceptor] })];
      expect(await trailOf({ interceptors }, { imports })).toBe('acme1');
    },
  );

  it('that is only listed gets what the imports of forRootAsync export', async () => {
    const root = HttpKitModule.forRootAsync({
      imports: [moduleOf('F', { providers: [Tenants], exports: [Tenants] })],
      interceptors: [TenantInterceptor],
      useFactory: () => ({ dryRun }),
    });
    const { app } = await startModule({ imports: [root] });
    expect((await app.get(HttpService).axiosRef.get(URL)).data).toBe('acme1');
    expect(app.get(TenantInterceptor)).toBeInstanceOf(TenantInterceptor);
  });

  it('that is only listed stops start-up when it lacks a dependency', async () => {
    await expect(trailOf({ interceptors: [TenantInterceptor] })).rejects.toThrow(
      /TenantInterceptor.*Tenants/s,
    );
  });

  it('may inject HttpService', async () => {
    @Injectable()
    class Asking extends HttpKitInterceptor {
      constructor(private readonly http: HttpService) {
        super();
      }
      override intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
        if (config.url === URL) return this.http.axiosRef.get(`${URL}/inner`);
        addTo(config, 'inner');
        return next(config);
      }
    }
    expect(await trailOf({ interceptors: [Asking] })).toBe('inner');
  });

  it.each(['listed', 'provided'])(
    'can be overridden in a test that is never started (%s)',
    async (how) => {
      const real = marking('real');
      const app = await Test.createTestingModule({
        imports: [kit({ dryRun, interceptors: how === 'listed' ? [real] : [] })],
        providers: how === 'listed' ? [] : [real],
      })
        .overrideProvider(real)
        .useClass(marking('fake'))
        .setLogger(memoryLogger([]))
        .compile();
      expect((await app.get(HttpService).axiosRef.get(URL)).data).toBe('fake');
      await app.close();
    },
  );

  it.each([Scope.REQUEST, Scope.TRANSIENT])(
    'is refused at start-up with the scope %p',
    async (scope) => {
      @Injectable({ scope })
      class Scoped extends (marking('a') as any) {}
      const message = 'Scoped is request-scoped or transient';
      await expect(trailOf({}, { providers: [Scoped] })).rejects.toThrow(message);
      await expect(trailOf({ interceptors: [Scoped as any] })).rejects.toThrow(message);
    },
  );

  it('is refused at start-up when a dependency is request-scoped', async () => {
    const providers = [
      TenantInterceptor,
      { provide: Tenants, useClass: Tenants, scope: Scope.REQUEST },
    ];
    await expect(trailOf({}, { providers })).rejects.toThrow('TenantInterceptor is request-scoped');
  });

  it.each<[any, string]>([
    [{ stage: 'request' }, "Custom.stage: got 'request', expected 'call' or 'attempt'"],
    [{ clients: 'shop' }, "Custom.clients: got 'shop', expected an array"],
  ])('is refused at start-up with %j', async (fields, message) => {
    await expect(trailOf({ interceptors: [passing(() => {}, fields)] })).rejects.toThrow(message);
  });
});

describe('a subclass of a built-in', () => {
  /** Runs the retries twice over: six requests where the built-in sends three. */
  @Injectable()
  class Stubborn extends RetryInterceptor {
    override intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
      return super.intercept(config, next).catch(() => super.intercept(config, next));
    }
  }
  const start = (options = {}, metadata = {}) =>
    startApp({ retry: NO_BACKOFF, ...options }, metadata);

  it.each<[string, object, object]>([
    ['listed', { interceptors: [Stubborn] }, {}],
    ['a provider', {}, { providers: [Stubborn] }],
    [
      "under the built-in's token",
      {},
      { providers: [{ provide: RetryInterceptor, useClass: Stubborn }] },
    ],
    ['made by a factory', {}, { providers: [{ provide: 'a', useFactory: () => new Stubborn() }] }],
  ])('replaces it when it is %s', async (_how, options, metadata) => {
    expect(await requestsOf((await start(options, metadata)).api)).toBe(6);
  });

  it("has the built-in's place and switch, and may have a constructor of its own", async () => {
    @Injectable()
    class Marking extends RetryInterceptor {
      constructor(private readonly tenants: Tenants) {
        super();
      }
      override intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
        addTo(config, this.tenants.current);
        return super.intercept(config, next);
      }
    }
    const providers = [
      passing((it) => addTo(it, '>'), { stage: 'attempt' }),
      Marking,
      Tenants,
      marking('<'),
    ];
    expect(await trailOf({}, { providers })).toBe('<acme>');
    expect(await trailOf({ retry: false }, { providers })).toBe('<>');
  });

  it('leaves the built-in to the clients that it does not name', async () => {
    @Injectable()
    class ForShop extends Stubborn {
      override readonly clients = ['shop'];
    }
    const imports = [HttpKitModule.register({ name: 'shop' })];
    const { app, api } = await start({ interceptors: [ForShop] }, { imports });
    expect(await requestsOf(api)).toBe(3);
    expect(await requestsOf(app.get(getHttpServiceToken('shop')).axiosRef)).toBe(6);
  });

  it('is refused at start-up beside a rival', async () => {
    @Injectable()
    class Rival extends RetryInterceptor {}
    await expect(start({ interceptors: [Stubborn, Rival] })).rejects.toThrow(
      'Stubborn and Rival replace the same built-in',
    );
  });

  it.each<[string, unknown, number]>([
    ['useClass', Stubborn, 6],
    ['useValue', { intercept: (config: any, next: any) => next(config) }, 1],
  ])(
    'is not needed in a test, which can override the provider with %s (%#)',
    async (how, fake, requests) => {
      const override: any = Test.createTestingModule({ imports: [kit()] }).overrideProvider(
        RetryInterceptor,
      );
      const app = await override[how](fake).setLogger(memoryLogger([])).compile();
      expect(await requestsOf((await app.init()).get(HttpService).axiosRef)).toBe(requests);
      await app.close();
    },
  );
});
