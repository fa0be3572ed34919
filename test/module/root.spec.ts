import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import { Injectable } from '@nestjs/common';
import axios from 'axios';
import * as api from 'nestjs-http-kit';
import { HTTP_KIT_OPTIONS, HttpKitEvents, HttpKitModule } from 'nestjs-http-kit';
import { failureOf, NO_BACKOFF, startApp, startModule } from '../support/app.js';
import { startUpstream } from '../support/upstream.js';
import { feature, kit, moduleOf, requestsOf } from './feature.js';

const OPTIONS = { retry: { ...NO_BACKOFF, attempts: 2 } };

@Injectable()
class Source {
  private readonly options = OPTIONS;
  async createHttpKitOptions() {
    return this.options;
  }
}
const SourceModule = moduleOf('SourceModule', { providers: [Source], exports: [Source] });

describe('the root module', () => {
  it('works without options, on an axios instance of its own', async () => {
    const { module, User } = feature();
    const { app } = await startModule({ imports: [HttpKitModule.forRoot(), module] });
    expect(app.get(User).http).toBeInstanceOf(HttpService);
    expect(app.get(User).kept.interceptors).not.toBe(axios.interceptors);
  });

  it('gives every module the options, the events and every built-in interceptor', async () => {
    const builtIns = Object.values<any>(api).filter(
      (it) => it.prototype instanceof api.HttpKitInterceptor,
    );
    const inject = [HTTP_KIT_OPTIONS, HttpKitEvents, ...builtIns];
    const providers = [{ provide: 'all', inject, useFactory: (...all: unknown[]) => all }];
    const { app } = await startApp(OPTIONS, { imports: [moduleOf('F', { providers })] });
    expect(app.get('all')).toEqual([OPTIONS, ...inject.slice(1).map((it) => expect.any(it))]);
  });

  it.each(
    Object.entries({
      useFactory: {
        imports: [SourceModule],
        inject: [Source],
        useFactory: (source: Source) => source.createHttpKitOptions(),
      },
      useClass: { useClass: Source },
      useExisting: { imports: [SourceModule], useExisting: Source },
    }),
  )('takes its options, and those of a named client, from %s', async (_, source) => {
    const root = await startModule({ imports: [HttpKitModule.forRootAsync(source)] });
    expect(await requestsOf(root.app.get(HttpService).axiosRef)).toBe(2);

    const named = HttpKitModule.registerAsync({ name: 'shop', ...source });
    const { app } = await startModule({ imports: [named, kit()] });
    expect(await requestsOf(app.get(api.getHttpServiceToken('shop')).axiosRef)).toBe(2);
  });

  it('refuses to be imported twice', async () => {
    await expect(startModule({ imports: [kit(), kit()] })).rejects.toThrow('imported twice');
  });

  it('limits a buffered response to 256 MB, unless maxContentLength is set', async () => {
    const adapter = async (config: any) => ({ data: config.maxContentLength }) as any;
    const { api } = await startApp({ axios: { adapter } });
    expect((await api.get('/')).data).toBe(256 * 1024 * 1024);
    expect((await api.get('/', { maxContentLength: Infinity })).data).toBe(Infinity);
    expect((await api.get('/', { responseType: 'stream' })).data).toBe(-1);
  });

  it('names the option when a response is too large, and does not ask again', async () => {
    const upstream = await startUpstream(({ reply }) => reply(200, 'x'.repeat(100)));
    const { api } = await startApp({ axios: { maxContentLength: 10 } });
    expect((await failureOf(api.get(upstream.url))).message).toContain('maxContentLength');
    expect(upstream.requests).toHaveLength(1);
  });
});

describe('with isGlobal: false', () => {
  it('only the modules that import it get its service', async () => {
    const inside = feature([kit({ isGlobal: false })]);
    const { app } = await startModule({ imports: [inside.module] });
    expect(await requestsOf(app.get(inside.User).kept)).toBe(3);

    const outside = startModule({ imports: [inside.module, feature().module] });
    await expect(outside).rejects.toThrow("Nest can't resolve dependencies");
  });

  it('a module can export it again', async () => {
    const imports = [kit({ isGlobal: false })];
    const { module, User } = feature([moduleOf('Shared', { imports, exports: [HttpKitModule] })]);
    const { app } = await startModule({ imports: [module] });
    expect(await requestsOf(app.get(User).kept)).toBe(3);
  });

  it('two features can each have a root of their own', async () => {
    const [a, b] = [2, 4].map((attempts) =>
      feature([kit({ isGlobal: false, retry: { ...NO_BACKOFF, attempts } })]),
    );
    const { app } = await startModule({ imports: [a!.module, b!.module] });
    expect(await requestsOf(app.get(a!.User).kept)).toBe(2);
    expect(await requestsOf(app.get(b!.User).kept)).toBe(4);
  });
});
