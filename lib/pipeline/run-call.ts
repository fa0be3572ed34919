import type { AxiosResponse, InternalAxiosRequestConfig } from 'axios';
import { REDACTION } from '../redaction/call-redaction.js';
import { ATTEMPT } from './attempt.js';
import { CONTEXT, type CallContext } from './call-context.js';
import { followSignals } from './caller-signals.js';
import { CANCELLATION, Cancellation } from './cancellation.js';
import { copyHeaders } from './headers.js';
import { HTTP_CALL } from './http-call.js';
import type { HttpKitRequestConfig } from './interceptor.js';
import { SEND_WATCHERS } from './send-watchers.js';
import { afterBody, discardBody, responseOf } from './streams.js';

/** Runs a call through its chain, and then lets go of all that it held. */
export async function runCall(
  context: CallContext,
  given: InternalAxiosRequestConfig,
): Promise<AxiosResponse> {
  const cancellation = new Cancellation();
  const unfollow = followSignals(given, cancellation);
  let delivered: unknown;
  try {
    const response = await context.plan.chain(configOf(context, given, cancellation));
    delivered = response.data;
    return response;
  } catch (error) {
    delivered = responseOf(error)?.data;
    context.streams?.filter((stream) => stream !== delivered).forEach(discardBody);
    throw error;
  } finally {
    context.end();
    // As in plain axios, the caller's signal still ends a stream that it has been given.
    const stream = context.streams?.find((open) => open === delivered) ?? context.streams?.at(-1);
    afterBody(stream, unfollow);
  }
}

/** Sets every key of the kit, since a replayed config brings those of its earlier call. */
function configOf(
  context: CallContext,
  given: InternalAxiosRequestConfig,
  cancellation: Cancellation,
): HttpKitRequestConfig {
  const config: Record<PropertyKey, unknown> = { ...given };
  config.headers = copyHeaders(given.headers);
  config[HTTP_CALL] = context.call;
  config[CONTEXT] = context;
  config[CANCELLATION] = cancellation;
  config[REDACTION] = config[ATTEMPT] = config[SEND_WATCHERS] = undefined;
  return config as unknown as HttpKitRequestConfig;
}
