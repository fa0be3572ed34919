import { describe, expect, it } from '@jest/globals';
import type { AxiosInstance, AxiosRequestConfig } from 'axios';
import { callOf, getHttpServiceToken, HttpKitModule } from 'nestjs-http-kit';
import { RetryBudget } from '../../../lib/interceptors/retry/retry-budget.js';
import { failureOf, NO_BACKOFF } from '../../support/app.js';
import { ManualClock } from '../../support/manual-clock.js';
import { inMemory, startScene, statusInPath } from '../../support/scene.js';
import { startUpstream } from '../../support/upstream.js';

describe('RetryBudget', () => {
  const size = { burst: 3, perSuccess: 0.5, perSecond: 1 };
  const drain = (budget: RetryBudget): number => (budget.spend() ? 1 + drain(budget) : 0);

  it('starts full, and earns from successes and from time', () => {
    const clock = new ManualClock();
    const budget = new RetryBudget(size, clock);
    expect(drain(budget)).toBe(3);
    budget.earn();
    expect(drain(budget)).toBe(0);
    budget.earn();
    expect(drain(budget)).toBe(1);
    clock.advance(2000);
    expect(drain(budget)).toBe(2);
  });

  it('never holds more than its burst, and is idle once full', () => {
    const clock = new ManualClock();
    const budget = new RetryBudget(size, clock);
    budget.spend();
    expect(budget.holds()).toBe('memory');
    clock.advance(60_000);
    budget.earn();
    expect(budget.holds()).toBe('nothing');
    expect(drain(budget)).toBe(3);
  });
});

describe('the retry budget', () => {
  const retry = { ...NO_BACKOFF, budget: { burst: 2 } };
  const attemptsOf = async (api: AxiosInstance, url = '/503', config?: AxiosRequestConfig) =>
    callOf(await failureOf(api.get(url, config)))?.attempts;

  it("ends a call with the upstream's error once it is spent, until successes refill it", async () => {
    const { api } = await startScene({ retry }, statusInPath);
    expect(await attemptsOf(api)).toBe(3);
    const error = await failureOf(api.get('/503'));
    expect([error.status, callOf(error)?.attempts]).toEqual([503, 1]);
    await api.get('/200');
    await api.get('/200');
    expect(await attemptsOf(api)).toBe(2);
  });

  it('belongs to a client and an origin, and to a route that sizes it', async () => {
    const other = await startUpstream(statusInPath);
    const imports = [HttpKitModule.register({ name: 'second' })];
    const routes = { '/500': { retry: { budget: { burst: 1 } } }, '/502': { retry: 2 } };
    const { api, app, upstream } = await startScene({ retry, routes }, statusInPath, { imports });
    await attemptsOf(api);

    expect(await attemptsOf(api, '/502')).toBe(1);
    expect(await attemptsOf(api, '/500')).toBe(2);
    expect(await attemptsOf(api, `${other.url}/503`)).toBe(3);
    const second = app.get(getHttpServiceToken('second')).axiosRef;
    expect(await attemptsOf(second, `${upstream.url}/503`)).toBe(3);
  });

  it('can be turned off by a call, but not resized', async () => {
    const { api } = await startScene({ retry }, statusInPath);
    await attemptsOf(api);
    expect(await attemptsOf(api, '/503', { httpKit: { retry: { budget: false } } })).toBe(3);
    const resizing = api.get('/503', { httpKit: { retry: { budget: { burst: 9 } } } as any });
    await expect(resizing).rejects.toThrow(/httpKit\.retry\.budget.*cannot resize/);
  });

  it('is kept for 10,000 origins, of which the longest unused go first', async () => {
    const { api } = await startScene({
      axios: { adapter: inMemory(() => 503) },
      retry: { ...NO_BACKOFF, attempts: 2, budget: { burst: 1 } },
      logging: false,
      circuitBreaker: false,
    });
    const call = (n: number) => attemptsOf(api, `http://host-${n}.test`);
    for (let n = 0; n < 10_000; n++) await call(n);
    expect(await call(0)).toBe(1);
    await call(10_000);
    expect([await call(0), await call(1)]).toEqual([1, 2]);
  }, 120_000);
});
