import { setImmediate } from 'node:timers/promises';
import { afterEach, jest } from '@jest/globals';
import type { ModuleMetadata } from '@nestjs/common';
import { AxiosError, type AxiosAdapter, type InternalAxiosRequestConfig } from 'axios';
import { startApp } from './app.js';

type Options = NonNullable<Parameters<typeof startApp>[0]>;

export interface Sent {
  /** 1 for the first request. */
  n: number;
  /** Milliseconds since the app started. */
  at: number;
  url: string;
  config: InternalAxiosRequestConfig;
}

export interface Answer {
  status?: number;
  /** Default: `{ n }`. */
  data?: unknown;
  headers?: Record<string, string>;
  /** How long it takes. */
  after?: number;
}

export const START = Date.UTC(2030, 0, 1);

afterEach(() => void jest.useRealTimers());

/** Lets `ms` of fake time pass, and all that follows from it happen. */
export async function pass(ms = 0): Promise<void> {
  await setImmediate();
  await jest.advanceTimersByTimeAsync(ms);
}

/** An app on fake timers, whose upstream is a function in place of a server. */
export async function simulateApp(
  options: Options,
  answer: (request: Sent) => Answer | undefined = () => ({}),
  metadata?: ModuleMetadata,
) {
  const sent: Sent[] = [];
  const adapter: AxiosAdapter = async (config) => {
    const request = { n: sent.length + 1, at: Date.now() - START, url: config.url!, config };
    sent.push(request);
    const { status = 200, data = { n: request.n }, headers = {}, after } = answer(request) ?? {};
    if (after) await new Promise((done) => setTimeout(done, after));
    const body = typeof data === 'string' ? data : JSON.stringify(data);
    const response = { status, statusText: '', headers, config, data: body };
    if (config.validateStatus!(status)) return response;
    throw new AxiosError(`Status ${status}`, 'ERR_BAD_RESPONSE', config, undefined, response);
  };
  const axios = { baseURL: 'http://shop.test', ...options.axios, adapter };
  const started = await startApp({ logging: false, ...options, axios }, metadata);
  jest.useFakeTimers({ now: START, doNotFake: ['nextTick', 'setImmediate', 'queueMicrotask'] });
  return { ...started, sent, times: () => sent.map(({ at }) => at) };
}

/** The results of `count` calls made at once. */
export function atOnce<T>(count: number, call: (index: number) => Promise<T>): Promise<T[]> {
  return Promise.all(Array.from({ length: count }, (_, index) => call(index)));
}
