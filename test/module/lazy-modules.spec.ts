import { describe, expect, it } from '@jest/globals';
import { HttpModule } from '@nestjs/axios';
import { LazyModuleLoader } from '@nestjs/core';
import { getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { interceptor } from '../pipeline/interceptor.js';
import { NO_BACKOFF, startApp } from '../support/app.js';
import { feature, linesOf, moduleOf, requestsOf } from './feature.js';

async function start(options = {}) {
  const started = await startApp({ retry: NO_BACKOFF, ...options });
  return {
    ...started,
    load: (module: any) => started.app.get(LazyModuleLoader).load(() => module),
  };
}

describe('a module that is loaded lazily', () => {
  it("gets the kit's service", async () => {
    const { load, http } = await start();
    const { module, User } = feature();
    expect((await load(module)).get(User).http).toBe(http);
  });

  it('can register a named client', async () => {
    const { load } = await start();
    const providers = [{ provide: 'shop', useExisting: getHttpServiceToken('shop') }];
    const imports = [HttpKitModule.register({ name: 'shop', retry: 2 })];
    const loaded = await load(moduleOf('Lazy', { imports, providers }));
    expect(await requestsOf(loaded.get('shop').axiosRef)).toBe(2);
  });

  it.each([HttpModule, HttpModule.register({})])(
    'has its own service adopted (%#)',
    async (own) => {
      const { load, http, logged } = await start();
      const { module, User } = feature([own], 'Lazy');
      await load(module);
      const user = (await load(module)).get(User);
      expect(user.http).not.toBe(http);
      expect(await requestsOf(user.kept)).toBe(3);
      expect(linesOf(logged, /Adopted/)).toEqual(['Adopted the HttpService of Lazy']);
    },
  );

  it('is left alone with adopt: false', async () => {
    const { load } = await start({ adopt: false });
    const { module, User } = feature([HttpModule]);
    expect(await requestsOf((await load(module)).get(User).http.axiosRef)).toBe(1);
  });

  it('adds its interceptors from then on', async () => {
    const { load, api } = await start({ dryRun: () => 'before' });
    const Late = interceptor(async (config, next) => ({ ...(await next(config)), data: 'after' }));
    expect((await api.get('http://shop.test')).data).toBe('before');
    await load(moduleOf('Lazy', { providers: [Late] }));
    expect((await api.get('http://shop.test')).data).toBe('after');
  });
});
