import type { ModuleMetadata } from '@nestjs/common';
import { startApp } from './app.js';
import { startUpstream, type Received } from './upstream.js';

type Options = NonNullable<Parameters<typeof startApp>[0]>;

/** An app whose `baseURL` is an upstream that `handler` plays. */
export async function startAppAgainst(
  handler: ((request: Received) => unknown) | undefined,
  options: Options = {},
  metadata?: ModuleMetadata,
) {
  const upstream = await startUpstream(handler);
  const axios = { baseURL: upstream.url, ...options.axios };
  return { upstream, ...(await startApp({ ...options, axios }, metadata)) };
}

/** Answers 200 with these bodies in turn, and then with the last one. */
export function inTurn(...bodies: unknown[]) {
  return ({ n, reply }: Received) => reply(200, bodies[n - 1] ?? bodies.at(-1));
}

/** Policies under which a call that kept its place would hold up every later one. */
export const ONE_AT_A_TIME = { bulkhead: 1, series: { mode: 'serial', key: 'all' } } as const;
