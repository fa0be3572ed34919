import { AsyncLocalStorage } from 'node:async_hooks';
import { Readable } from 'node:stream';
import { describe, expect, it, jest } from '@jest/globals';
import axios from 'axios';
import { AuthRefreshError } from 'nestjs-http-kit';
import { expectNotPrinted } from '../../redaction/printers.js';
import { failureOf, NO_BACKOFF, startApp } from '../../support/app.js';
import { atOnce, pass, simulateApp, type Sent } from '../../support/simulated-app.js';
import { startUpstream, startUpstreamAnswering } from '../../support/upstream.js';
import { expiredSession, startGuardedUpstream } from './session.js';

const guarded = ({ config }: Sent) => ({
  status: config.headers.Authorization === 'Bearer new' ? 200 : 401,
});
const never = () => new Promise<never>(() => {});

describe('a refused token', () => {
  it('is refreshed once for 100 calls, which are all replayed with the new one', async () => {
    const upstream = await startGuardedUpstream();
    const auth = expiredSession();
    const { api, events } = await startApp({ axios: { baseURL: upstream.url }, auth });
    const responses = await atOnce(100, (n) => api.get(`/${n}`));
    expect(responses.map(({ status }) => status)).toEqual(Array(100).fill(200));
    expect(auth.refresh.mock.calls).toEqual([['old']]);
    expect(upstream.requests).toHaveLength(200);
    expect(events.filter(({ type }) => type === 'token-refreshed')).toHaveLength(1);
  });

  it('causes no second refresh when a slow 401 arrives after the first', async () => {
    const upstream = await startUpstream(({ n, headers, reply }) => {
      if (n > 1) reply(headers.authorization === 'Bearer new' ? 200 : 401);
    });
    const auth = expiredSession();
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth });
    const slow = api.get('/slow');
    const held = await upstream.request(1);
    await api.get('/fast');
    held.reply(401);
    expect((await slow).status).toBe(200);
    expect(auth.refresh).toHaveBeenCalledTimes(1);
  });

  it('gives the caller the 401 of the replay, with no loop', async () => {
    const upstream = await startUpstreamAnswering(401);
    let n = 0;
    const auth = { token: () => `token-${n}`, refresh: () => n++ };
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth });
    expect((await failureOf(api.get('/'))).response).toMatchObject({ status: 401, data: { n: 2 } });
    expect([n, upstream.requests.length]).toEqual([1, 2]);
  });

  it.each([
    ['there is no refresh', undefined],
    ['the refresh leaves it as it was', () => {}],
  ])('is not sent again if %s', async (_, refresh) => {
    const { api, sent } = await simulateApp({ auth: { token: () => 'old', refresh } }, guarded);
    expect((await failureOf(api.get('/'))).status).toBe(401);
    expect(sent).toHaveLength(1);
  });

  it('replays a POST with the same bytes and the same Idempotency-Key', async () => {
    const upstream = await startGuardedUpstream();
    const options = { auth: expiredSession(), retry: { idempotencyKey: true } };
    const { api } = await startApp({ axios: { baseURL: upstream.url }, ...options });
    await api.post('/', { a: 1 });
    const [first, second] = upstream.requests.map(({ body, headers }) => [
      String(body),
      headers['idempotency-key'],
    ]);
    expect(first).toEqual(['{"a":1}', expect.any(String)]);
    expect(second).toEqual(first);
  });

  it('is refreshed for a stream upload, which is not replayed', async () => {
    const upstream = await startGuardedUpstream();
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth: expiredSession() });
    expect((await failureOf(api.put('/', Readable.from(['a'])))).status).toBe(401);
    await api.put('/', Readable.from(['b']));
    expect(upstream.requests.map(({ body }) => String(body))).toEqual(['a', 'b']);
  });

  it('closes the response stream of the 401', async () => {
    const upstream = await startUpstream(({ n, res, reply }) =>
      n === 1 ? res.writeHead(401).write('and more') : reply(),
    );
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth: expiredSession() });
    (await api.get('/', { responseType: 'stream' })).data.resume();
    expect(await upstream.requests[0]!.aborted).toBe(true);
  });

  it('is told by refreshIf, also from a 200 that failIf rejects', async () => {
    const refreshIf = (error: { code?: string }) => error.code === 'ERR_RESPONSE_FAILED';
    const { api } = await simulateApp(
      { auth: { ...expiredSession(), refreshIf }, failIf: ({ data }) => data.expired === true },
      (request) => ({ data: { expired: guarded(request).status === 401 } }),
    );
    expect((await api.get('/')).data).toEqual({ expired: false });
  });
});

describe('a refresh that fails', () => {
  it('rejects every waiting caller with an error of its own, and a later call tries again', async () => {
    const upstream = await startGuardedUpstream();
    const auth = expiredSession();
    const cause = new Error('login is down');
    auth.refresh.mockRejectedValueOnce(cause);
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth });
    const errors = await atOnce(20, () => failureOf(api.get('/')));
    expect(new Set(errors).size).toBe(20);
    for (const error of errors) {
      expect(error).toBeInstanceOf(AuthRefreshError);
      expect(error.message).toContain('auth.refresh() failed: login is down');
      expect(error.cause).toBe(cause);
    }
    expect((await api.get('/')).status).toBe(200);
    expect(auth.refresh).toHaveBeenCalledTimes(2);
  });

  it('prints no secret of the plain axios call that it made', async () => {
    const upstream = await startUpstreamAnswering(401);
    const refresh = () => axios.create().post(upstream.url, { password: 'hunter2-hunter2' });
    const auth = { token: () => 'tok-8f3a91c2', refresh };
    const { api } = await startApp({ axios: { baseURL: upstream.url }, auth });
    const error = await failureOf(api.get('/'));
    expect(error.code).toBe('ERR_AUTH_REFRESH');
    expectNotPrinted(error, 'hunter2-hunter2');
    expectNotPrinted(error, 'tok-8f3a91c2');
  });

  it('by hanging is given up after a minute, and a later call tries again', async () => {
    const auth = expiredSession();
    auth.refresh.mockImplementationOnce(never);
    const { api } = await simulateApp({ auth }, guarded);
    const failure = failureOf(api.get('/'));
    await pass(60_000);
    expect((await failure).message).toContain('no answer within 60s');
    expect((await api.get('/')).status).toBe(200);
  });
});

describe('a call that waits for a refresh', () => {
  it('can be cancelled, and the refresh goes on for the others', async () => {
    const session = expiredSession();
    const refresh = () =>
      new Promise((done) => setTimeout(done, 100)).then(() => session.refresh());
    const { api } = await simulateApp({ auth: { ...session, refresh } }, guarded);
    const controller = new AbortController();
    const first = failureOf(api.get('/', { signal: controller.signal }));
    const second = api.get('/');
    await pass();
    controller.abort();
    expect((await first).code).toBe('ERR_CANCELED');
    await pass(100);
    expect((await second).status).toBe(200);
  });

  it('ends at its total limit, and at shutdown', async () => {
    const { api, app } = await simulateApp(
      { auth: { token: () => 'old', refresh: never } },
      guarded,
    );
    const limited = failureOf(api.get('/', { httpKit: { timeout: { total: '1s' } } }));
    const unlimited = failureOf(api.get('/'));
    await pass(1000);
    expect((await limited).code).toBe('ETIMEDOUT');
    await app.close();
    expect((await unlimited).code).toBe('ERR_CANCELED');
    expect(jest.getTimerCount()).toBe(0);
  });

  it('leaves its series and its bulkhead open to the calls of the refresh, which get no token', async () => {
    let token = 'old';
    const refresh = async () => void (token = (await api.post('/login')).data);
    const { api, sent } = await simulateApp(
      {
        auth: { token: () => token, refresh },
        series: { mode: 'serial', key: 'all' },
        bulkhead: 1,
      },
      (request) => (request.url === '/login' ? { data: 'new' } : guarded(request)),
    );
    await api.get('/');
    const tokens = sent.map(({ config }) => config.headers.Authorization);
    expect(tokens).toEqual(['Bearer old', undefined, 'Bearer new']);
  });

  it('has retries of its own for the replay, and a 401 opens no circuit', async () => {
    const statuses = [503, 401, 503, 200];
    const { api } = await simulateApp(
      {
        auth: expiredSession(),
        retry: { attempts: 2, ...NO_BACKOFF },
        circuitBreaker: { consecutiveFailures: 2 },
      },
      ({ n }) => ({ status: statuses[n - 1] }),
    );
    expect((await api.get('/')).data).toEqual({ n: 4 });
  });

  it('shares its replay under dedupe', async () => {
    const auth = expiredSession();
    const { api, sent } = await simulateApp({ auth, dedupe: true }, (request) => ({
      ...guarded(request),
      after: 10,
    }));
    const calls = atOnce(20, () => api.get('/'));
    await pass(20);
    await calls;
    expect([sent.length, auth.refresh.mock.calls.length]).toEqual([2, 1]);
  });
});

describe('tokens that are kept per user', () => {
  it.each([
    ['have expired', (name: string) => `${name}-old`],
    ['are not there yet', () => undefined],
  ])("are each refreshed once, in the user's context, when they %s", async (_, first) => {
    const user = new AsyncLocalStorage<string>();
    const tokens = new Map<string, string>();
    const refreshed: string[] = [];
    const auth = {
      token: () => tokens.get(user.getStore()!) ?? first(user.getStore()!),
      async refresh() {
        refreshed.push(user.getStore()!);
        await new Promise((done) => setTimeout(done, 10));
        tokens.set(user.getStore()!, `${user.getStore()}-new`);
      },
    };
    const { api } = await simulateApp({ auth }, ({ config }) => {
      const data = String(config.headers.Authorization);
      return { status: data.endsWith('-new') ? 200 : 401, data };
    });
    const names = ['ann', 'bob', 'cy', 'ann', 'bob', 'cy'];
    const calls = Promise.all(names.map((name) => user.run(name, () => api.get('/me'))));
    await pass(100);
    expect((await calls).map(({ data }) => data)).toEqual(names.map((it) => `Bearer ${it}-new`));
    expect(refreshed).toEqual(['ann', 'bob', 'cy']);
  });

  it('are not assumed when a refresh gives nobody a token', async () => {
    const refresh = jest.fn();
    const { api } = await simulateApp({ auth: { token: () => undefined, refresh } }, guarded);
    await atOnce(20, () => failureOf(api.get('/')));
    expect(refresh).toHaveBeenCalledTimes(1);
  });
});
