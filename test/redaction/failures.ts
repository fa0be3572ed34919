import { AxiosError, AxiosHeaders, type AxiosRequestConfig, type AxiosResponse } from 'axios';
import { CallRedaction, REDACTION } from '../../lib/redaction/call-redaction.js';
import { Redactor } from '../../lib/redaction/redactor.js';

export const SECRET = 'hunter2-Zq9xW';
export const MASK = '[REDACTED]';

/** A config as plain axios hands it to an adapter. */
export function plainConfig(given: AxiosRequestConfig = {}): any {
  const headers = new AxiosHeaders(given.headers as AxiosHeaders);
  return { method: 'post', baseURL: 'https://shop.test', url: '/login', ...given, headers };
}

/** A config as it is in the pipeline. */
export function callConfig(given: AxiosRequestConfig = {}, redactor = Redactor.standard): any {
  const config = plainConfig(given);
  return Object.assign(config, { [REDACTION]: new CallRedaction(redactor, undefined, config) });
}

/** A 401, with the raw header text on its request as Node keeps it. */
export function unauthorized(
  config: any,
  response: Partial<AxiosResponse> = {},
  message = 'Request failed with status code 401',
): AxiosError<any> {
  const request = { _header: String(config.headers) };
  const whole = { status: 401, statusText: 'Unauthorized', headers: {}, data: '', ...response };
  return new AxiosError(message, 'ERR_BAD_REQUEST', config, request, { ...whole, config, request });
}
