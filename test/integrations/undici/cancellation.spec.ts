import { getEventListeners, once } from 'node:events';
import { createServer } from 'node:net';
import { PassThrough, Readable } from 'node:stream';
import { text } from 'node:stream/consumers';
import { afterEach, describe, expect, it, jest } from '@jest/globals';
import axios, { CanceledError, type CancelToken } from 'axios';
import { undiciAdapter } from 'nestjs-http-kit/undici';
import { startUpstream } from '../../support/upstream.js';
import { expectSame, listen, onUndici, transports } from './transports.js';

describe.each(transports)('cancelling on %s', (_, create) => {
  it('aborts the request when the signal fires', async () => {
    const upstream = await startUpstream();
    const controller = new AbortController();
    const call = create().get(upstream.url, { signal: controller.signal });
    const { aborted } = await upstream.request(1);
    controller.abort();
    await expect(call).rejects.toMatchObject({ code: 'ERR_CANCELED', message: 'canceled' });
    expect(await aborted).toBe(true);
  });

  it("rejects with the token's reason, after a redirect too", async () => {
    const upstream = await startUpstream(
      ({ n, reply }) => n === 1 && reply(302, '', { location: '/b' }),
    );
    const { token, cancel } = axios.CancelToken.source();
    const call = create().get(upstream.url, { cancelToken: token });
    const { aborted } = await upstream.request(2);
    cancel('enough');
    await expect(call).rejects.toBe(token.reason);
    expect(await aborted).toBe(true);
  });

  it('closes a connection that is still being set up', async () => {
    const silent = createServer((socket) => socket.resume());
    const server = await listen(silent, 'https');
    const controller = new AbortController();
    const call = create().get(server.url, { signal: controller.signal });
    await once(silent, 'connection');
    controller.abort();
    await expect(call).rejects.toMatchObject({ code: 'ERR_CANCELED' });
    await server.allClosed();
  });

  it('ends a response stream', async () => {
    const upstream = await startUpstream(({ res }) => res.write('a'));
    const controller = new AbortController();
    const { data } = await create().get(upstream.url, {
      signal: controller.signal,
      responseType: 'stream',
    });
    const reading = text(data);
    controller.abort();
    await expect(reading).rejects.toMatchObject({ code: 'ERR_CANCELED' });
    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it('leaves no listener on a signal', async () => {
    const { url } = await startUpstream(({ url, reply }) => reply(Number(url.slice(1))));
    const { signal } = new AbortController();
    const http = create();
    await http.get(`${url}/200`, { signal });
    await expect(http.get(`${url}/500`, { signal })).rejects.toThrow('500');
    await expect(http.get(`${url}/500`, { signal, responseType: 'stream' })).rejects.toThrow('500');
    const { data } = await http.get(`${url}/200`, { signal, responseType: 'stream' });
    await once(data.resume(), 'close');
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });
});

describe("the kit's light cancel token", () => {
  it('is asked for by the adapter', () => {
    expect(Reflect.get(undiciAdapter(), Symbol.for('nestjs-http-kit.takes-cancel-token'))).toBe(
      true,
    );
  });

  it('ends a stream, and is let go, after it has been taken off the config', async () => {
    const upstream = await startUpstream(({ res }) => res.write('a'));
    const listeners = new Set<(reason: Error) => void>();
    const cancelToken = new (class {
      subscribe = listeners.add.bind(listeners);
      unsubscribe = listeners.delete.bind(listeners);
      throwIfRequested() {}
    })() as unknown as CancelToken;
    const { data, config } = await onUndici().get(upstream.url, {
      cancelToken,
      responseType: 'stream',
    });
    config.cancelToken = undefined;

    const reason = new CanceledError('enough');
    const closed = new Promise((done) => data.on('close', done));
    for (const listener of listeners) listener(reason);
    await closed;
    expect(data.errored).toBe(reason);
    expect(listeners.size).toBe(0);
  });
});

describe("axios's timeout on undici", () => {
  afterEach(() => void jest.useRealTimers());

  it.each([{}, { timeoutErrorMessage: 'slow', transitional: { clarifyTimeoutError: true } }])(
    'ends the wait for the headers as on axios, with %j',
    async (config) => {
      const { url } = await startUpstream();
      const { error } = await expectSame({ url, timeout: 20, ...config });
      expect(error!.code).toMatch(/^E(CONNABORTED|TIMEDOUT)$/);
    },
  );

  it('is an idle limit after the headers', async () => {
    const upstream = await startUpstream(({ res }) => res.flushHeaders());
    jest.useFakeTimers({ doNotFake: ['nextTick', 'queueMicrotask', 'setImmediate'] });
    const { data } = await onUndici().get(upstream.url, { timeout: 1000, responseType: 'stream' });
    const { res, aborted } = await upstream.request(1);
    for (const piece of 'abc') {
      jest.advanceTimersByTime(999);
      res.write(piece);
      expect(String(await once(data, 'data'))).toBe(piece);
    }
    jest.advanceTimersByTime(1000);
    await expect(text(data)).rejects.toMatchObject({ code: 'ECONNRESET', message: 'aborted' });
    expect(await aborted).toBe(true);
  });
});

describe('an upload on undici', () => {
  it('fails as on axios when its stream fails', async () => {
    const { url } = await startUpstream();
    const failing = async function* () {
      yield 'a';
      throw Object.assign(new Error('disk'), { code: 'EIO' });
    };
    const { error } = await expectSame(() => ({
      url,
      method: 'PUT',
      data: Readable.from(failing()),
    }));
    expect(error!.code).toBe('EIO');
  });

  it.each(transports)('is cancelled when its stream is destroyed, on %s', async (_, create) => {
    const listener = createServer((socket) => socket.resume());
    const server = await listen(listener);
    const data = new PassThrough();
    const call = create().put(server.url, data);
    await once(listener, 'connection');
    data.destroy();
    await expect(call).rejects.toMatchObject({
      code: 'ERR_CANCELED',
      message: 'Request stream has been aborted',
    });
    await server.allClosed();
  });

  it.each([
    ['gives objects', () => Readable.from([{}]), {}, 'strings or bytes, not object'],
    ['was destroyed before', () => new PassThrough().destroy(), {}, 'has been aborted'],
    [
      'is shorter than declared',
      () => Readable.from(['a']),
      { 'Content-Length': 2 },
      'does not match',
    ],
  ])('names the cause when its stream %s', async (_, data, headers, message) => {
    const { url } = await startUpstream();
    await expect(onUndici().put(url, data(), { headers })).rejects.toThrow(message);
  });
});
