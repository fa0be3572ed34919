import { execFileSync } from 'node:child_process';
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import { createServer, type AddressInfo, type Server, type Socket } from 'node:net';
import { afterEach, expect } from '@jest/globals';
import axios, { type AxiosInstance, type AxiosRequestConfig, type AxiosResponse } from 'axios';
import { undiciAdapter, type UndiciAdapterOptions } from 'nestjs-http-kit/undici';
import type { Upstream } from '../../support/upstream.js';

export function onUndici(options?: UndiciAdapterOptions): AxiosInstance {
  return axios.create({ adapter: undiciAdapter(options) });
}

export const transports: [string, () => AxiosInstance][] = [
  ["axios's adapter", () => axios.create()],
  ['undici', () => onUndici()],
];

/** How many requests undici was given while `run` ran. */
export async function undiciRequestsIn(run: () => Promise<unknown>): Promise<number> {
  let count = 0;
  const listener = () => void count++;
  subscribe('undici:request:create', listener);
  try {
    await run();
  } finally {
    unsubscribe('undici:request:create', listener);
  }
  return count;
}

type Call = AxiosRequestConfig | (() => AxiosRequestConfig);

/**
 * Makes the call on both transports, and expects the same requests at `upstreams` and the same
 * outcome, which it returns.
 */
export async function expectSame(call: Call, upstreams: Upstream[] = [], usesUndici = true) {
  const observe = async (http: AxiosInstance) => {
    const config = typeof call === 'function' ? call() : call;
    const outcome = await http.request(config).then(
      async (response) => ({ response: await responseOf(response), error: undefined }),
      async (error) => ({ response: await responseOf(error.response), error: errorOf(error) }),
    );
    const requests = upstreams
      .flatMap(({ requests }) => requests.splice(0))
      .map(({ method, url, headers, body }) => ({
        method,
        url,
        headers: { ...headers },
        body: body.toString('latin1'),
      }));
    return { ...outcome, requests };
  };

  const expected = await observe(axios.create());
  let actual = expected;
  const count = await undiciRequestsIn(async () => (actual = await observe(onUndici())));
  expect(comparable(actual)).toEqual(comparable(expected));
  expect(count > 0).toBe(usesUndici);
  return actual;
}

async function responseOf(response?: AxiosResponse) {
  if (!response) return undefined;
  const { status, statusText, data, config, request } = response;
  const { date, ...headers } = response.headers;
  return {
    status,
    statusText,
    headers,
    data: typeof data?.pipe === 'function' ? await read(data) : data,
    sentHeaders: { ...config.headers },
    request: [request?.method, request?.protocol, request?.host, request?.path],
  };
}

function errorOf({ name, code, message, status, isAxiosError, config, request }: any) {
  return { name, code, message, status, isAxiosError, url: config?.url, hasRequest: !!request };
}

async function read(stream: AsyncIterable<Buffer>) {
  let text = '';
  try {
    for await (const chunk of stream) text += chunk.toString('latin1');
    return { text };
  } catch ({ code, message }: any) {
    return { code, message };
  }
}

/** Without the random part of multipart boundaries. */
function comparable(outcome: object): unknown {
  const text = JSON.stringify(outcome);
  return JSON.parse(text.replace(/(?<=-boundary-)[\w-]{25}|(?<=-{26})[\da-f]{24}/g, 'RANDOM'));
}

const stops: (() => unknown)[] = [];
afterEach(() => Promise.all(stops.splice(0).map((stop) => stop())));

export interface Listening {
  url: string;
  sockets: Socket[];
  /** Settles once every connection so far has closed. */
  allClosed(): Promise<unknown>;
}

/** Runs `server` on loopback for one test. */
export async function listen(server: Server, scheme = 'http'): Promise<Listening> {
  const sockets: Socket[] = [];
  const closings: Promise<unknown>[] = [];
  server.on('connection', (socket) => {
    sockets.push(socket.on('error', () => {}));
    closings.push(new Promise((closed) => socket.on('close', closed)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  stops.push(() => {
    for (const socket of sockets) socket.destroy();
    return new Promise((closed) => server.close(closed));
  });
  const url = `${scheme}://127.0.0.1:${(server.address() as AddressInfo).port}`;
  return { url, sockets, allClosed: () => Promise.all(closings) };
}

/** A server that answers each request with whatever `answer` does to the socket. */
export function startRaw(answer: (socket: Socket) => unknown): Promise<Listening> {
  return listen(createServer((socket) => socket.on('data', () => answer(socket))));
}

/** A key and a self-signed certificate for 127.0.0.1, in one PEM text. */
export function selfSigned(): string {
  const command =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -keyout - -days 2 ' +
    '-subj /CN=test -addext subjectAltName=IP:127.0.0.1';
  return execFileSync('openssl', command.split(' '), { encoding: 'utf8', stdio: 'pipe' });
}
