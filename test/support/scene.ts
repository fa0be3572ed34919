import type { ModuleMetadata } from '@nestjs/common';
import { AxiosError, type AxiosAdapter, type AxiosResponse } from 'axios';
import type { HttpKitEventType, HttpKitModule } from 'nestjs-http-kit';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { takeOverClock, until } from './manual-clock.js';
import { startAppAgainst } from './scripted.js';
import { startUpstream, type Received } from './upstream.js';

export { interceptorOf } from './intercepting.js';

export type RootOptions = NonNullable<Parameters<typeof HttpKitModule.forRoot>[0]>;
export type Handler = (request: Received) => unknown;

/** An app whose `baseURL` is a loopback upstream, with the kit on a manual clock. */
export async function startScene(
  options: RootOptions = {},
  handler?: Handler,
  metadata?: ModuleMetadata,
) {
  const clock = takeOverClock();
  const started = await startAppAgainst(handler, options, metadata);
  const { upstream } = started;
  const eventsOf = (type: HttpKitEventType): any[] =>
    started.events.filter((event) => event.type === type);
  return {
    ...started,
    clock,
    eventsOf,
    /** Settles with the `n`th event of this type. */
    async event(type: HttpKitEventType, n = 1) {
      await until(() => eventsOf(type).length >= n);
      return eventsOf(type)[n - 1];
    },
    /** Settles with the request for this path and query, whenever it arrives. */
    async requestFor(url: string): Promise<Received> {
      const find = () => upstream.requests.find((request) => request.url === url);
      await until(find);
      return find()!;
    },
  };
}

const on =
  (adapter: () => AxiosAdapter | 'http'): typeof startScene =>
  (options = {}, ...rest) =>
    startScene({ ...options, axios: { adapter: adapter(), ...options.axios } }, ...rest);

/** For `describe.each`: a name, and a `startScene` on that transport. */
export const TRANSPORTS: [string, typeof startScene][] = [
  ["axios's adapter", on(() => 'http')],
  ['undici', on(undiciAdapter)],
];

/** Answers with these statuses in turn, and then with the last one. */
export function answering(...statuses: number[]): Handler {
  return ({ n, reply }) => reply(statuses[n - 1] ?? statuses.at(-1), { n });
}

/** Answers `/503` with a 503, and leaves a path that is no status to the test. */
export const statusInPath: Handler = ({ url, reply }) => {
  const status = /^\/(\d{3})\b/.exec(url)?.[1];
  if (status) reply(Number(status));
};

/** A loopback URL on which nothing listens any more. */
export async function closedUrl(): Promise<string> {
  const upstream = await startUpstream();
  await upstream.close();
  return upstream.url;
}

/** A transport without sockets, for tests with thousands of calls or origins. */
export function inMemory(statusOf: (url: string) => number | Promise<number>): AxiosAdapter {
  return async (config) => {
    const status = await statusOf(config.url!);
    const response: AxiosResponse = { status, statusText: '', headers: {}, config, data: '' };
    if (status < 300) return response;
    throw new AxiosError(`status ${status}`, 'ERR_BAD_RESPONSE', config, {}, response);
  };
}
