import type { AxiosResponse } from 'axios';
import type { ValidationIssue } from '../../errors/validation-error.js';
import { headerOf } from '../../pipeline/headers.js';
import type { HttpKitRequestConfig } from '../../pipeline/interceptor.js';
import { redactionOf } from '../../redaction/call-redaction.js';
import { read } from '../../redaction/fields.js';

const MAX_MESSAGE_LENGTH = 500;

/** Schema libraries quote the value that they refuse, and it may be, or hold, a secret. */
export function withoutSecrets(
  issues: ValidationIssue[],
  data: unknown,
  config: HttpKitRequestConfig,
  place?: 'query',
): ValidationIssue[] {
  const redaction = redactionOf(config);
  redaction.addSecretsIn(data);
  const redactor = redaction.forExchange(config);

  return issues.map(({ path, message }) => {
    // A short secret, or one that is cut or escaped, could not be found in the message again.
    const isSecret = path.some(
      (key) => typeof key === 'string' && redactor.isSecretName(key, place),
    );
    const mayQuote =
      isSecret && path.reduce<unknown>((at, key) => read(Object(at), key), data) !== undefined;
    return {
      path: path.map((key) => (typeof key === 'string' ? redactor.text(key) : key)),
      message: mayQuote
        ? 'invalid value, which is not shown'
        : redactor.text(message).slice(0, MAX_MESSAGE_LENGTH),
    };
  });
}

/** axios hands over as text what it cannot parse, and "expected an object" would hide the cause. */
export function notJsonIssueOf({
  data,
  headers,
  config,
}: AxiosResponse): ValidationIssue | undefined {
  if (typeof data !== 'string' || data === '' || (config.responseType ?? 'json') !== 'json')
    return undefined;
  const type = headerOf(headers, 'content-type')?.split(';')[0] ?? 'no content type';
  // A JSON string has lost its quotes, and is not what an object or an array that is cut starts with.
  if (type.endsWith('json') && !/^\s*[{[<]/.test(data)) return undefined;
  return { path: [], message: `the body was not JSON (${type}, ${Buffer.byteLength(data)} bytes)` };
}
