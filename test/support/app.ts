import { afterEach } from '@jest/globals';
import { HttpService } from '@nestjs/axios';
import type { LoggerService, ModuleMetadata } from '@nestjs/common';
import { Test, type TestingModule } from '@nestjs/testing';
import type { AxiosInstance } from 'axios';
import { HttpKitEvents, HttpKitModule, type HttpKitEvent } from 'nestjs-http-kit';

export interface Logged {
  level: string;
  message: any;
}

/** Keeps what the kit logs through Nest's logger. */
export function memoryLogger(logged: Logged[]): LoggerService {
  const at =
    (level: string) =>
    (message: unknown, ...rest: unknown[]) => {
      if (rest.at(-1) === 'HttpKit') logged.push({ level, message });
    };
  return { log: at('log'), warn: at('warn'), error: at('error'), debug: at('debug') };
}

const running = new Set<TestingModule>();
afterEach(async () => {
  for (const app of running) await app.close();
  running.clear();
});

/** A started Nest app that lives for one test. */
export async function startModule(metadata: ModuleMetadata) {
  const logged: Logged[] = [];
  const app = await Test.createTestingModule(metadata).setLogger(memoryLogger(logged)).compile();
  running.add(app);
  await app.init();
  return { app, logged };
}

/** An app with the kit's root module. `api` is the `axiosRef` of its `HttpService`. */
export async function startApp(
  options: Parameters<typeof HttpKitModule.forRoot>[0] = {},
  metadata: ModuleMetadata = {},
) {
  const imports = [HttpKitModule.forRoot(options), ...(metadata.imports ?? [])];
  const { app, logged } = await startModule({ ...metadata, imports });
  const http = app.get(HttpService);
  const events: HttpKitEvent[] = [];
  app.get(HttpKitEvents).events$.subscribe((event) => events.push(event));
  return { app, http, api: http.axiosRef as AxiosInstance, events, logged };
}

/** Retries without a wait. */
export const NO_BACKOFF = { backoff: { delay: 0 } };

/** What a call rejects with. */
export function failureOf(call: Promise<unknown>): Promise<any> {
  return call.then(
    () => Promise.reject(new Error('The call succeeded')),
    (error) => error,
  );
}
