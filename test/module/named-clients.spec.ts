import { describe, expect, it } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import { Injectable } from '@nestjs/common';
import { callOf, getHttpServiceToken, HttpKitModule, InjectHttpService } from 'nestjs-http-kit';
import { failureOf, startModule } from '../support/app.js';
import { startUpstreamAnswering } from '../support/upstream.js';
import { kit, moduleOf, requestsOf } from './feature.js';

const shop = (options = {}) => HttpKitModule.register({ name: 'shop', ...options });

async function start(root: Parameters<typeof kit>[0], named = {}) {
  const { app } = await startModule({ imports: [shop(named), kit(root)] });
  return {
    root: app.get(HttpService).axiosRef,
    shop: app.get(getHttpServiceToken('shop')).axiosRef,
  };
}

describe('a named client', () => {
  it('is injected by its name in any module, and names its calls', async () => {
    @Injectable()
    class Orders {
      @InjectHttpService('default') readonly root!: HttpService;
      constructor(@InjectHttpService('shop') readonly shop: HttpService) {}
    }
    const { url } = await startUpstreamAnswering(200);
    const { app } = await startModule({
      imports: [
        moduleOf('A', { providers: [Orders] }),
        moduleOf('B', { imports: [shop()] }),
        kit(),
      ],
    });
    expect(callOf(await app.get(Orders).shop.axiosRef.get(url))?.client).toBe('shop');
    expect(callOf(await app.get(Orders).root.axiosRef.get(url))?.client).toBe('default');
  });

  it("lays its policies over the root's, field by field", async () => {
    const { root, shop } = await start({}, { retry: { attempts: 5 } });
    expect([await requestsOf(root), await requestsOf(shop)]).toEqual([3, 5]);
  });

  it("never inherits the root's axios, auth or routes", async () => {
    const upstream = await startUpstreamAnswering(200);
    const { shop } = await start({
      axios: { baseURL: upstream.url, headers: { 'x-root': '1' } },
      auth: { token: () => 'of-the-root' },
      routes: { '/a': {} },
    });
    const response = await shop.get(`${upstream.url}/a`);
    expect(shop.defaults.baseURL).toBeUndefined();
    expect(callOf(response)?.route).toBeUndefined();
    expect(upstream.requests[0]!.rawHeaders.join()).not.toMatch(/x-root|of-the-root/);
  });

  it('has state of its own for the same origin', async () => {
    const { url } = await startUpstreamAnswering(503, 200);
    const { root, shop } = await start({
      retry: false,
      circuitBreaker: { consecutiveFailures: 1, openDuration: '1h' },
    });
    await failureOf(root.get(url));
    expect(await failureOf(root.get(url))).toMatchObject({ code: 'ERR_CIRCUIT_OPEN' });
    expect((await shop.get(url)).status).toBe(200);
  });

  it('finds a root that is not global', async () => {
    expect(await requestsOf((await start({ isGlobal: false })).shop)).toBe(3);
  });

  it('says at start-up that it needs a root', async () => {
    await expect(startModule({ imports: [shop()] })).rejects.toThrow(
      "The client 'shop' needs a root: import HttpKitModule.forRoot()",
    );
  });

  it('may be imported by many modules, but not registered twice', async () => {
    const imports = [shop()];
    await startModule({ imports: [kit(), moduleOf('A', { imports }), moduleOf('B', { imports })] });
    await expect(startModule({ imports: [kit(), shop(), shop()] })).rejects.toThrow(
      "register('shop').name: it is registered twice",
    );
  });

  it.each([undefined, '', ' ', 7, 'default'])('cannot be named %p', (name) => {
    expect(() => shop({ name })).toThrow('Invalid HttpKit option name');
  });

  it.each(['adopt', 'store', 'interceptors'])("refuses the root's option %s", async (key) => {
    await expect(start({}, { [key]: [] })).rejects.toThrow(`register('shop').${key}: unknown`);
  });
});
