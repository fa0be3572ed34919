import { describe, expect, it, jest } from '@jest/globals';
import { AxiosError, isAxiosError as isErrorOfAxios } from 'axios';
import { CircuitOpenError } from '../../lib/errors/refusals.js';
import { TimeoutError } from '../../lib/errors/timeout-error.js';
import { REDACTION } from '../../lib/redaction/call-redaction.js';
import { isAxiosError } from '../../lib/redaction/is-axios-error.js';
import { protectError } from '../../lib/redaction/protect-error.js';
import { stripError } from '../../lib/redaction/strip-error.js';
import { callConfig, unauthorized, MASK, plainConfig, SECRET } from './failures.js';
import { expectNotPrinted, expectPrinted, printouts } from './printers.js';

const LOGIN = {
  params: { key: SECRET },
  headers: { Authorization: `Bearer ${SECRET}` },
  data: { user: 'ann', password: SECRET },
};
const ANSWER = {
  statusText: `No ${SECRET}`,
  headers: { 'set-cookie': [SECRET], 'retry-after': '1' },
  data: { detail: `${SECRET} is wrong` },
};
const failedLogin = (message?: string) => unauthorized(callConfig(LOGIN), ANSWER, message);

describe('an error that is not protected', () => {
  it('gives its secret to nearly every printer, so these tests can fail', () => {
    const quiet = Object.entries(printouts(failedLogin())).filter(([, t]) => !t.includes(SECRET));
    expect(quiet.map(([name]) => name)).toEqual(["Nest's logger as JSON"]);
  });
});

describe('protectError', () => {
  it('leaves no secret for any printer, but the method, URL, status and code', () => {
    expectNotPrinted(protectError(failedLogin()), SECRET);
    const url = `https://shop.test/login?key=${MASK}`;
    expectPrinted(protectError(failedLogin()), 'POST', url, '401', 'ERR_BAD_REQUEST');
  });

  it('keeps the same AxiosError, with the true values for code', () => {
    const error = failedLogin();
    const { config, request, response } = error;
    expect(protectError(error)).toBe(error);
    printouts(error);
    expect(error instanceof AxiosError && isErrorOfAxios(error)).toBe(true);
    expect(error.config).toBe(config);
    expect(error.request).toBe(request);
    expect(error.response).toBe(response);
    expect([config!.data.password, response!.data.detail]).toEqual([SECRET, `${SECRET} is wrong`]);
  });

  it('prints masked copies of both sides', () => {
    expect(protectError(failedLogin()).toJSON()).toMatchObject({
      config: { headers: { Authorization: MASK }, data: { user: 'ann', password: MASK } },
      response: { status: 401, statusText: `No ${MASK}`, data: { detail: `${MASK} is wrong` } },
    });
  });

  it('keeps the true values on an error that is copied or derived from', () => {
    const error = protectError(failedLogin());
    const byName = new Error();
    for (const name of Object.getOwnPropertyNames(error))
      Object.defineProperty(byName, name, Object.getOwnPropertyDescriptor(error, name)!);
    const whole = Object.create(Error.prototype, Object.getOwnPropertyDescriptors(error));

    for (const copy of [byName, whole, Object.create(error), new Proxy(error, {})]) {
      expect(copy.config).toBe(error.config);
      expect(copy.response.data.detail).toBe(`${SECRET} is wrong`);
    }
    stripError(error);
    expect(whole.config.data.password).toBe(SECRET);
  });

  it('keeps the response when code deletes every name that it does not know', () => {
    const error = protectError(failedLogin());
    for (const name of Object.getOwnPropertyNames(error))
      if (name !== 'response') Reflect.deleteProperty(error, name);
    expect([error.config, error.response!.status]).toEqual([undefined, 401]);
  });

  it('keeps the values of two errors apart', () => {
    const [first, second] = [protectError(failedLogin()), protectError(failedLogin())];
    first.response = undefined;
    expect([first.response, second.response!.status]).toEqual([undefined, 401]);
    expect(first.config).not.toBe(second.config);
  });

  it('hides the exchange of an error that takes no new field', () => {
    const error = protectError(Object.preventExtensions(failedLogin()));
    expect(Object.keys(error)).not.toContain('config');
    expect(error.config!.data.password).toBe(SECRET);
  });

  it('lets code replace the response, and still hides it', () => {
    const error = protectError(failedLogin());
    error.response = { ...error.response!, data: { token: 'other-token' } };
    expect(error.response.data.token).toBe('other-token');
    expectNotPrinted(error, 'other-token');
  });

  it('reads no body and no stack until the error is printed', () => {
    const get = jest.fn(() => 'value');
    const data = Object.defineProperty({}, 'a', { get, enumerable: true });
    const error = unauthorized(callConfig({ data }), { data });
    protectError(Object.defineProperty(error, 'stack', { get }));
    expect(get).not.toHaveBeenCalled();
    expect(error.toJSON()).toMatchObject({ response: { data: { a: 'value' } } });
  });

  it('reads no body for a refusal or a timeout of the kit', () => {
    const get = jest.fn();
    const config = callConfig({ data: Object.defineProperty({}, 'a', { get, enumerable: true }) });
    protectError(new CircuitOpenError(config, 1000));
    protectError(new TimeoutError(config, 'attempt', 1000));
    expect(get).not.toHaveBeenCalled();
  });

  it('masks a message that repeats a secret, in the stack too', () => {
    const error = protectError(failedLogin(`Refused ${SECRET} $&`));
    expect(error.message).toBe(`Refused ${MASK} $&`);
    expect(error.stack).toContain(`Refused ${MASK} $&`);
    expectNotPrinted(error, SECRET);
  });

  it('hides extra fields that hold a secret, and leaves the others', () => {
    const extra = { graphqlErrors: [{ message: SECRET }], otp: 482913, retryAfterMs: 5 };
    const error = protectError(Object.assign(failedLogin(), extra));
    expect(error).toMatchObject(extra);
    expect({ ...error }).toHaveProperty('retryAfterMs', 5);
    expect(error.toJSON()).toMatchObject({ graphqlErrors: [{ message: MASK }], otp: MASK });
    expectNotPrinted(error, SECRET);
  });

  it('changes nothing the second time', () => {
    const error = protectError(failedLogin(`Refused ${SECRET}`));
    const first = JSON.stringify(error);
    expect(JSON.stringify(protectError(error))).toBe(first);
  });

  it('follows an error that is used again for another call', () => {
    const error = protectError(unauthorized(callConfig(), { data: SECRET }));
    error.config = callConfig({ ...LOGIN, url: '/other' });
    expectPrinted(protectError(error), '/other');
    expectNotPrinted(error, SECRET);
  });

  it("masks Node's error for a bad URL", () => {
    const url = `https://ann:${SECRET}@h.test:99999/?key=${SECRET}`;
    let error: any;
    try {
      new URL(url);
    } catch (thrown) {
      error = protectError(thrown, callConfig({ url }));
    }
    expect(error.input).toBe(`https://${MASK}@h.test:99999/?key=${MASK}`);
    expectNotPrinted(error, SECRET);
  });

  it.each([new Error(`pass=${SECRET}`), unauthorized(plainConfig(LOGIN))])(
    'leaves alone what is not the failure of a call with redaction',
    (error) => {
      const before = Object.getOwnPropertyDescriptors(error);
      protectError(error, isAxiosError(error) ? undefined : callConfig());
      expect(Object.getOwnPropertyDescriptors(error)).toEqual(before);
    },
  );

  it('never throws', () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    revoke();
    for (const value of [undefined, null, 'text', proxy, Object.freeze(failedLogin())]) {
      expect(protectError(value, callConfig()) === value).toBe(true);
      stripError(value);
    }
  });
});

describe('the cause of a protected error', () => {
  const loop = new Error(`loop ${SECRET}`);
  loop.cause = loop;
  const chain = [...Array(500)].reduce((cause) => new Error(SECRET, { cause }), undefined);

  it.each<[string, unknown]>([
    ['repeats a secret', new Error(`bad ${SECRET}`)],
    ['has a secret field', Object.assign(new Error('bad'), { input: `a ${SECRET}` })],
    ['has a response', Object.assign(new Error('bad'), { response: { token: SECRET } })],
    ['has raw bytes', Object.assign(new Error('bad'), { rawPacket: Buffer.from(SECRET) })],
    ['is frozen', Object.freeze(new Error(`bad ${SECRET}`))],
    ['is an aggregate', new AggregateError([new Error(SECRET)], 'bad')],
    ['is a DOMException', new DOMException(`bad ${SECRET}`)],
    ['is an object', { message: 'bad', token: SECRET }],
    ['is its own cause', loop],
    ['has 500 causes', chain],
  ])('is safe to print when it %s', (_what, cause) => {
    const error = protectError(AxiosError.from(cause as Error, 'ERR_X', callConfig(LOGIN)));
    expectNotPrinted(error, SECRET);
  });

  it('is still the very error, with its code', () => {
    const cause = Object.assign(new Error('read ECONNRESET'), { code: 'ECONNRESET', errno: -104 });
    expect(protectError(AxiosError.from(cause, undefined, callConfig())).cause).toBe(cause);
    expect({ ...cause }).toEqual({ code: 'ECONNRESET', errno: -104 });
  });

  it.each([{}, { [REDACTION]: undefined }])(
    'loses the secrets of both requests when it is the failure of another',
    (marks) => {
      const inner = Object.assign(plainConfig({ data: 'client_secret=hunter2-inner' }), marks);
      const cause = unauthorized(inner, {}, `bad hunter2-inner for ${SECRET}`);
      const error = protectError(AxiosError.from(cause, 'ERR_X', callConfig(LOGIN)));
      expect(cause.config).toBe(inner);
      expectNotPrinted(error, 'hunter2');
      expectNotPrinted(cause, 'hunter2');
    },
  );
});

describe('stripError', () => {
  it('removes the request and the body, and keeps the status and masked headers', () => {
    const error = protectError(failedLogin());
    stripError(error);
    expect([error.config, error.request]).toEqual([undefined, undefined]);
    expect(error.response).toEqual({
      status: 401,
      statusText: `No ${MASK}`,
      headers: { 'set-cookie': [MASK], 'retry-after': '1' },
    });
    expectPrinted(protectError(error, callConfig()), 'POST', '/login', '401', 'ERR_BAD_REQUEST');
    expectNotPrinted(error, SECRET);
  });

  it('leaves no hidden field that still leads to the request', () => {
    const before = Reflect.ownKeys(failedLogin());
    const error = protectError(failedLogin());
    stripError(error);
    const added = Reflect.ownKeys(error).filter((key) => !before.includes(key));
    expect(added.map(String).sort()).toEqual([
      'Symbol(nestjs-http-kit.protection)',
      'Symbol(nodejs.util.inspect.custom)',
      'method',
      'toJSON',
      'url',
    ]);
  });

  it('strips the causes, and masks extra fields for good', () => {
    const cause = unauthorized(plainConfig(LOGIN));
    const error = Object.assign(AxiosError.from(cause, 'ERR_X', callConfig(LOGIN)), { a: SECRET });
    stripError(protectError(error));
    expect([cause.config, error.a]).toEqual([undefined, MASK]);
  });
});
