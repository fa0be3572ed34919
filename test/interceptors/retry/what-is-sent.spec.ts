import { describe, expect, it } from '@jest/globals';
import { failureOf, NO_BACKOFF } from '../../support/app.js';
import { answering, interceptorOf, TRANSPORTS } from '../../support/scene.js';
import type { Upstream } from '../../support/upstream.js';

const retry = NO_BACKOFF;
const keysAt = ({ requests }: Upstream) => requests.map((it) => it.headers['idempotency-key']);

describe.each(TRANSPORTS)('a retry on %s', (_name, start) => {
  it('sends the same bytes and headers after a custom transformRequest', async () => {
    const { api, upstream } = await start({ retry }, answering(503, 200));
    let runs = 0;
    await api.put(
      '/',
      { a: 1 },
      {
        transformRequest(data, headers) {
          headers.set('x-run', String(++runs));
          return JSON.stringify({ wrapped: data });
        },
      },
    );
    const [first, second] = upstream.requests;
    expect(String(first!.body)).toBe('{"wrapped":{"a":1}}');
    expect([second!.body, second!.rawHeaders]).toEqual([first!.body, first!.rawHeaders]);
  });

  it.each([
    ['a Buffer', () => Buffer.from('payload')],
    ['a form', () => new URLSearchParams({ payload: '1' })],
    ['a Blob', () => new Blob(['payload'])],
    [
      'a FormData',
      () => {
        const form = new FormData();
        form.append('file', new Blob(['payload']));
        return form;
      },
    ],
  ])('sends %s whole again', async (_what, body) => {
    const { api, upstream } = await start({ retry }, answering(503, 200));
    await api.put('/', body());
    const [first, second] = upstream.requests.map((request) => String(request.body));
    expect(second).toContain('payload');
    expect(second).toHaveLength(first!.length);
  });

  it('does not carry over the headers that an attempt interceptor has added', async () => {
    const sign = interceptorOf('attempt', (config, next) => {
      config.headers.set('x-marks', `${config.headers.get('x-marks') ?? ''}x`);
      return next(config);
    });
    const { api, upstream } = await start({ retry, interceptors: [sign] }, answering(503, 200));
    await api.get('/');
    expect(upstream.requests.map(({ headers }) => headers['x-marks'])).toEqual(['x', 'x']);
  });

  it('destroys the stream of the response that it replaces', async () => {
    const { api, upstream } = await start({ retry }, ({ n, res }) =>
      res.writeHead(n === 1 ? 503 : 200).write('x'),
    );
    const { data } = await api.get('/', { responseType: 'stream' });
    expect(await upstream.requests[0]!.aborted).toBe(true);
    expect(data.destroyed).toBe(false);
    data.destroy();
  });

  describe('with an Idempotency-Key', () => {
    const keyed = { ...retry, idempotencyKey: true };

    it("repeats a POST under the caller's key", async () => {
      for (const options of [retry, keyed]) {
        const { api, upstream } = await start({ retry: options }, answering(503, 200));
        await api.post('/', {}, { headers: { 'idempotency-key': 'mine' } });
        expect(keysAt(upstream)).toEqual(['mine', 'mine']);
      }
    });

    it('does not take an empty key for one', async () => {
      const { api, upstream } = await start({ retry }, answering(503));
      await failureOf(api.post('/', {}, { headers: { 'Idempotency-Key': '' } }));
      expect(upstream.requests).toHaveLength(1);
    });

    it('adds one key for each write, and none to a read', async () => {
      const { api, upstream } = await start({ retry: keyed }, answering(503, 200));
      const config = Object.freeze({ headers: Object.freeze({}) });
      await api.post('/', {}, config);
      await api.post('/', {}, config);
      await api.get('/');
      const [first, again, second, read] = keysAt(upstream);
      expect(first).toMatch(/^[\da-f-]{36}$/);
      expect([again === first, second === first, read]).toEqual([true, false, undefined]);
    });

    it('keeps the key through a token refresh', async () => {
      let token = 'old';
      const auth = { token: () => token, refresh: () => (token = 'new') };
      const { api, upstream } = await start({ retry: keyed, auth }, answering(503, 401, 200));
      await api.post('/', { a: 1 });
      expect(keysAt(upstream)).toEqual(Array(3).fill(keysAt(upstream)[0]));
    });

    it('keeps the key when the app sends error.config again', async () => {
      const options = { retry: { ...keyed, attempts: 1 } };
      const { api, upstream } = await start(options, answering(503, 200));
      await api.request((await failureOf(api.post('/', { a: 1 }))).config);
      expect(keysAt(upstream)).toEqual([expect.any(String), keysAt(upstream)[0]]);
    });
  });
});
