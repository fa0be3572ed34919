import { HttpService } from '@nestjs/axios';
import { Injectable, Module, type ModuleMetadata, type Type } from '@nestjs/common';
import type { AxiosInstance } from 'axios';
import { HttpKitModule } from 'nestjs-http-kit';
import { NO_BACKOFF, type Logged } from '../support/app.js';
import { startUpstream, type Upstream } from '../support/upstream.js';

/** The root module, retrying without a wait. */
export function kit(options: Parameters<typeof HttpKitModule.forRoot>[0] = {}) {
  return HttpKitModule.forRoot({ retry: NO_BACKOFF, ...options });
}

export function moduleOf(name: string, metadata: ModuleMetadata): Type {
  const module = { [name]: class {} }[name]!;
  Module(metadata)(module);
  return module;
}

/** A new provider class that injects `HttpService`, and keeps `axiosRef` from its constructor. */
export function userOfHttp() {
  @Injectable()
  class User {
    readonly kept: AxiosInstance;
    constructor(readonly http: HttpService) {
      this.kept = http.axiosRef;
    }
  }
  return User;
}

/** A module with these imports and one such provider. */
export function feature(imports: ModuleMetadata['imports'] = [], name = 'FeatureModule') {
  const User = userOfHttp();
  return { User, module: moduleOf(name, { imports, providers: [User] }) };
}

export function startFailingUpstream(): Promise<Upstream> {
  return startUpstream(({ reply }) => reply(503));
}

/** How many requests one GET sends to an upstream that keeps failing: 3 with the kit, 1 without. */
export async function requestsOf(api: AxiosInstance): Promise<number> {
  const upstream = await startFailingUpstream();
  await api.get(upstream.url).catch(() => {});
  return upstream.requests.length;
}

export function linesOf(logged: Logged[], pattern: RegExp): string[] {
  return logged.map(({ message }) => String(message)).filter((line) => pattern.test(line));
}
