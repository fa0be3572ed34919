import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { PassThrough, Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';
import { setImmediate as turn } from 'node:timers/promises';
import { describe, expect, it } from '@jest/globals';
import { startUpstream } from '../../support/upstream.js';
import { listen, onUndici, startRaw } from './transports.js';

const CHUNK = Buffer.alloc(2 ** 20);
/** Far more than the buffers of a loopback connection hold. */
const CHUNKS = 128;

function source() {
  const progress = { chunks: 0 };
  const read = function (this: Readable) {
    this.push(progress.chunks++ < CHUNKS ? CHUNK : null);
  };
  return { progress, stream: new Readable({ read }) };
}

async function untilStill(progress: { chunks: number }): Promise<void> {
  for (let turns = 0, seen = 0; turns < 200; turns++) {
    await turn();
    if (progress.chunks !== seen) [turns, seen] = [0, progress.chunks];
  }
}

async function lengthOf(stream: Readable): Promise<number> {
  let length = 0;
  for await (const chunk of stream) length += chunk.length;
  return length;
}

describe('a stream on undici', () => {
  it.each([-1, 2 ** 30])(
    'is downloaded at the pace of its reader, with limit %i',
    async (limit) => {
      const { progress, stream } = source();
      const { url } = await startUpstream(({ res }) => stream.pipe(res));
      const { data } = await onUndici().get(url, {
        responseType: 'stream',
        maxContentLength: limit,
      });
      await once(data, 'readable');
      await untilStill(progress);
      expect(progress.chunks).toBeLessThan(CHUNKS);
      expect(await lengthOf(data)).toBe(CHUNKS * CHUNK.length);
    },
  );

  it('is uploaded at the pace of the upstream', async () => {
    const { progress, stream } = source();
    const server = createServer();
    const call = onUndici().put((await listen(server)).url, stream);
    const [req, res] = (await once(server, 'request')) as [IncomingMessage, ServerResponse];
    await untilStill(progress);
    expect(progress.chunks).toBeLessThan(CHUNKS);
    res.end(`${await lengthOf(req)}`);
    expect((await call).data).toBe(CHUNKS * CHUNK.length);
  });

  it('flows both ways at once', async () => {
    const { url } = await listen(createServer((req, res) => req.pipe(res)));
    const upload = new PassThrough();
    upload.write('a');
    const { data } = await onUndici().post(url, upload, { responseType: 'stream' });
    upload.end('b');
    expect(String(await buffer(data))).toBe('ab');
  });

  it.each([-1, 9])('closes its connection when it is destroyed, with limit %i', async (limit) => {
    const upstream = await startUpstream(({ res }) => res.write('a'));
    const { data } = await onUndici().get(upstream.url, {
      responseType: 'stream',
      maxContentLength: limit,
    });
    data.destroy();
    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it('is whole when the upstream hangs up before a slow reader has begun', async () => {
    const body = 'a'.repeat(64 * 1024);
    const server = await startRaw((socket) =>
      socket.end(`HTTP/1.1 200 OK\r\nContent-Length: ${body.length}\r\n\r\n${body}`),
    );
    const { data } = await onUndici().get(server.url, { responseType: 'stream' });
    await server.allClosed();
    expect(await lengthOf(data)).toBe(body.length);
  });

  // Some releases of undici throw out of the socket's listener here, which ends the process.
  it('is whole when it ends with the connection while the reader is behind', async () => {
    const body = 'a'.repeat(64 * 1024);
    const server = await startRaw((socket) => socket.end(`HTTP/1.1 200 OK\r\n\r\n${body}`));
    const { data } = await onUndici().get(server.url, { responseType: 'stream' });
    await server.allClosed();
    expect(await lengthOf(data)).toBe(body.length);
  });

  it('reports an oversized body to a reader who comes late', async () => {
    const { url } = await startUpstream(({ reply }) => reply(200, 'abcd'));
    const { data } = await onUndici().get(url, { responseType: 'stream', maxContentLength: 3 });
    await turn();
    const [error] = await once(data.resume(), 'error');
    expect(error).toMatchObject({ code: 'ERR_BAD_RESPONSE', config: { url } });
  });

  it("runs listeners and validateStatus in its own caller's context on a shared connection", async () => {
    const upstream = await startUpstream(({ res }) => res.flushHeaders());
    const http = onUndici({ connections: 1 });
    const storage = new AsyncLocalStorage<number>();
    const seen: unknown[] = [];
    const note = () => seen.push(storage.getStore()) > 0;
    const call = async (n: number) => {
      const { data } = await http.get(upstream.url, {
        responseType: 'stream',
        validateStatus: note,
      });
      data.on('data', note);
      await turn();
      upstream.requests[n - 1]!.res.write('a');
      await once(data, 'data');
      upstream.requests[n - 1]!.res.end();
    };
    await Promise.all([1, 2].map((n) => storage.run(n, call, n)));
    expect(seen).toEqual([1, 1, 2, 2]);
  });
});
