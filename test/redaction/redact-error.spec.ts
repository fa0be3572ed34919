import { describe, expect, it } from '@jest/globals';
import { AxiosError } from 'axios';
import { REDACTION } from '../../lib/redaction/call-redaction.js';
import { protectError } from '../../lib/redaction/protect-error.js';
import { isRedactedError, redactError } from '../../lib/redaction/redact-error.js';
import { Redactor } from '../../lib/redaction/redactor.js';
import { stripError } from '../../lib/redaction/strip-error.js';
import { callConfig, unauthorized, MASK, plainConfig, SECRET } from './failures.js';

const REQUEST = {
  url: `/login?page=2&key=${SECRET}`,
  data: JSON.stringify({ user: 'ann', password: SECRET }),
};
const ANSWER = { data: { detail: `${SECRET} is wrong` } };

describe.each([
  ['plain axios', () => unauthorized(plainConfig(REQUEST), ANSWER)],
  ['a call of the kit', () => protectError(unauthorized(callConfig(REQUEST), ANSWER))],
  [
    'a call without redaction',
    () => unauthorized(Object.assign(plainConfig(REQUEST), { [REDACTION]: undefined }), ANSWER),
  ],
])('redactError for an error of %s', (_of, failure) => {
  it('hides both bodies and the query by default', () => {
    expect(redactError(failure())).toStrictEqual({
      isErrorRedactedResponse: true,
      message: 'Request failed with status code 401',
      fullURL: `https://shop.test/login?${MASK}`,
      request: { baseURL: 'https://shop.test', path: `/login?${MASK}`, method: 'post', data: MASK },
      response: { statusCode: 401, statusMessage: 'Unauthorized', data: MASK },
    });
  });

  it.each([
    ['mask', MASK],
    ['show', SECRET],
  ] as const)('leaves what %s asks for', (how, secret) => {
    const options = { requestData: how, responseData: how, query: how };
    expect(redactError(failure(), options)).toMatchObject({
      fullURL: `https://shop.test/login?page=2&key=${secret}`,
      request: { path: `/login?page=2&key=${secret}`, data: { user: 'ann', password: secret } },
      response: { data: { detail: `${secret} is wrong` } },
    });
  });

  it('takes the options of redact too', () => {
    const { request } = redactError(failure(), {
      requestData: 'mask',
      keys: ['user'],
      censor: '*',
    });
    expect(request).toMatchObject({ path: '/login?*', data: { user: '*', password: '*' } });
  });

  it('leaves the error as it was', () => {
    const error = failure();
    redactError(error);
    expect([error.config!.data, error.response!.data]).toEqual([REQUEST.data, ANSWER.data]);
  });
});

describe('redactError', () => {
  it.each([new Error('bad'), 'text', undefined, null, { a: 1 }])('returns %p as it is', (other) => {
    expect(redactError(other)).toBe(other);
    expect(isRedactedError(other)).toBe(false);
  });

  it('makes what isRedactedError knows, also as a callback of map', () => {
    expect([unauthorized(plainConfig())].map(redactError).map(isRedactedError)).toEqual([true]);
  });

  it('takes an error without a config, a response or a message', () => {
    expect(redactError(new AxiosError('', 'ECONNREFUSED'))).toEqual({
      isErrorRedactedResponse: true,
      message: 'ECONNREFUSED',
      fullURL: '',
      request: { baseURL: '', path: '', method: '' },
      response: { statusMessage: '' },
    });
  });

  it('masks user info even when the query is shown', () => {
    const error = unauthorized(plainConfig({ baseURL: `https://ann:${SECRET}@shop.test` }));
    expect(JSON.stringify(redactError(error, { query: 'show' }))).not.toContain(SECRET);
  });

  it('masks the message, and hides a query in it', () => {
    const error = unauthorized(plainConfig(REQUEST), {}, `${SECRET} failed at /login?page=2 today`);
    expect(redactError(error).message).toBe(`${MASK} failed at /login?${MASK} today`);
  });

  it("keeps to the call's own options", () => {
    const config = callConfig(REQUEST, new Redactor({ keys: ['user'] }));
    const { request } = redactError(protectError(unauthorized(config)), { requestData: 'mask' });
    expect(request.data).toEqual({ user: MASK, password: MASK });
  });

  it('still says where a stripped error went', () => {
    const error = protectError(unauthorized(callConfig(REQUEST), ANSWER));
    stripError(error);
    expect(redactError(error, { query: 'show', responseData: 'show' })).toMatchObject({
      fullURL: `https://shop.test/login?page=2&key=${MASK}`,
      request: { method: 'post', data: undefined },
      response: { statusCode: 401, data: undefined },
    });
  });

  it('refuses an unknown choice', () => {
    expect(() => redactError(new AxiosError(), { query: true as never })).toThrow(
      "The option query of redactError must be 'hide', 'mask' or 'show', not true",
    );
  });
});
