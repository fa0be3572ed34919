import { once } from 'node:events';
import { createServer, type IncomingHttpHeaders, type ServerResponse } from 'node:http';
import type { AddressInfo } from 'node:net';
import { afterEach } from '@jest/globals';

export interface Received {
  /** 1 for the first request that this upstream got. */
  n: number;
  method: string;
  url: string;
  headers: IncomingHttpHeaders;
  rawHeaders: string[];
  body: Buffer;
  res: ServerResponse;
  /** Settles when the exchange is over, with true if the client left before the whole answer. */
  aborted: Promise<boolean>;
  /** Answers with `data`: as it is if text or bytes, otherwise as JSON. */
  reply(status?: number, data?: unknown, headers?: Record<string, string | string[]>): void;
}

export interface Upstream {
  url: string;
  requests: Received[];
  /** Settles with the `n`th request once it has arrived whole. */
  request(n: number): Promise<Received>;
  close(): Promise<void>;
}

const running = new Set<Upstream>();
afterEach(() => Promise.all([...running].map((upstream) => upstream.close())));

/** A loopback server that lives for one test. Without a handler, the test answers by hand. */
export async function startUpstream(handler?: (request: Received) => unknown): Promise<Upstream> {
  const requests: Received[] = [];
  const server = createServer((req, res) => {
    const chunks: Buffer[] = [];
    const aborted = new Promise<boolean>((done) => res.on('close', () => done(!res.writableEnded)));
    req.on('data', (chunk) => chunks.push(chunk));
    req.on('end', () => {
      const request: Received = {
        n: requests.length + 1,
        method: req.method!,
        url: req.url!,
        headers: req.headers,
        rawHeaders: req.rawHeaders,
        body: Buffer.concat(chunks),
        res,
        aborted,
        reply(status = 200, data = {}, headers = {}) {
          const isRaw = typeof data === 'string' || Buffer.isBuffer(data);
          res.writeHead(status, {
            ...(!isRaw && { 'content-type': 'application/json' }),
            ...headers,
          });
          res.end(isRaw ? data : JSON.stringify(data));
        },
      };
      requests.push(request);
      server.emit(`received ${request.n}`);
      handler?.(request);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');

  const upstream: Upstream = {
    url: `http://127.0.0.1:${(server.address() as AddressInfo).port}`,
    requests,
    async request(n) {
      if (requests.length < n) await once(server, `received ${n}`);
      return requests[n - 1]!;
    },
    async close() {
      running.delete(upstream);
      server.closeAllConnections();
      await new Promise((closed) => server.close(closed));
    },
  };
  running.add(upstream);
  return upstream;
}

/** An upstream that answers with these statuses in turn, and then with the last one. */
export function startUpstreamAnswering(...statuses: number[]): Promise<Upstream> {
  return startUpstream(({ n, reply }) => reply(statuses[n - 1] ?? statuses.at(-1), { n }));
}
