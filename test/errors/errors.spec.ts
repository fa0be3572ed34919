import { expect, it } from '@jest/globals';
import { AxiosError } from 'axios';
import {
  AuthRefreshError,
  BulkheadFullError,
  CircuitOpenError,
  HttpValidationError,
  problemOf,
  RateLimitedError,
  redactError,
  ResponseFailedError,
} from 'nestjs-http-kit';
import { failureOf } from '../support/app.js';
import {
  FAILING_CALLS,
  FAILING_OPTIONS,
  failingUpstream,
  type FailingCall,
} from '../support/failing-calls.js';
import { startAppAgainst } from '../support/scripted.js';

async function failWith(name: FailingCall, options = {}) {
  const { api, upstream } = await startAppAgainst(failingUpstream, {
    ...FAILING_OPTIONS,
    ...options,
  });
  return { upstream, error: await failureOf(FAILING_CALLS[name](api)) };
}

it.each<[FailingCall, unknown, string]>([
  ['302', 'ERR_BAD_RESPONSE', 'UNKNOWN_ERROR'],
  ['404', 'ERR_BAD_REQUEST', 'CLIENT_ERROR'],
  ['503', 'ERR_BAD_RESPONSE', 'SERVER_ERROR'],
  ['attempt limit', 'ETIMEDOUT', 'TIMEOUT_ERROR'],
  ['total limit', 'ETIMEDOUT', 'TIMEOUT_ERROR'],
  ["axios's timeout", 'ECONNABORTED', 'TIMEOUT_ERROR'],
  ['reset', 'ECONNRESET', 'CONNECTION_ERROR'],
  ['cut body', 'ERR_BAD_RESPONSE', 'CONNECTION_ERROR'],
  ['not HTTP', expect.stringMatching(/^HPE_/), 'NETWORK_ERROR'],
  ['too large', 'ERR_BAD_RESPONSE', 'UNKNOWN_ERROR'],
  ['cancel', 'ERR_CANCELED', 'CANCEL_ERROR'],
  ['open circuit', 'ERR_CIRCUIT_OPEN', 'REJECTED_ERROR'],
  ['rate limit', 'ERR_RATE_LIMITED', 'REJECTED_ERROR'],
  ['full bulkhead', 'ERR_BULKHEAD_FULL', 'REJECTED_ERROR'],
  ['no token', 'ERR_AUTH_REFRESH', 'REJECTED_ERROR'],
  ['invalid', 'ERR_VALIDATION', 'VALIDATION_ERROR'],
  ['reported', 'ERR_RESPONSE_FAILED', 'SERVER_ERROR'],
])('%s has the code %s, and is a %s however it is handed over', async (name, code, problem) => {
  const { error } = await failWith(name);

  expect(error).toMatchObject({ code, isAxiosError: true, message: expect.stringMatching(/\w/) });
  expect(problemOf(error)).toBe(problem);
  for (const options of [
    { mapError: { default: redactError } },
    { redaction: { errors: 'strip' } },
  ])
    expect(problemOf((await failWith(name, options)).error)).toBe(problem);
});

it('a refused connection is a CONNECTION_ERROR', async () => {
  const { api, upstream } = await startAppAgainst(undefined, { retry: false });
  await upstream.close();

  expect(problemOf(await failureOf(api.get('/')))).toBe('CONNECTION_ERROR');
});

it.each<[FailingCall, any, string]>([
  ['open circuit', CircuitOpenError, 'circuitBreaker.openDuration'],
  ['rate limit', RateLimitedError, 'rateLimit.maxWait'],
  ['full bulkhead', BulkheadFullError, 'bulkhead.maxQueue'],
  ['no token', AuthRefreshError, 'auth.token'],
  ['invalid', HttpValidationError, 'validate.response'],
  ['reported', ResponseFailedError, 'failIf'],
  ['attempt limit', AxiosError, 'timeout.attempt'],
])(
  '%s is an AxiosError of its class that names the call and the option',
  async (name, type, option) => {
    const { error, upstream } = await failWith(name);

    expect(error).toBeInstanceOf(type);
    expect(error).toBeInstanceOf(AxiosError);
    expect(error.message).toContain(`GET ${upstream.url}/`);
    expect(error.message).toContain(option);
  },
);

it.each<FailingCall>(['open circuit', 'rate limit'])('%s says how long to wait', async (name) => {
  const { error } = await failWith(name);

  expect(Math.round(error.retryAfterMs / 3_600_000)).toBe(1);
});

it('an error redacted by hand is sorted by its status', async () => {
  expect(problemOf(redactError((await failWith('404')).error))).toBe('CLIENT_ERROR');
});

it.each([undefined, null, 7, 'text', new Error('bug'), { code: 'ETIMEDOUT' }])(
  '%j is an UNKNOWN_ERROR',
  (error) => {
    expect(problemOf(error)).toBe('UNKNOWN_ERROR');
  },
);
