import type { AxiosError, AxiosResponse } from 'axios';
import { isAboutUpstream, isUpstreamFailing } from '../../errors/failure.js';
import { TimeoutError } from '../../errors/timeout-error.js';
import { attemptOf } from '../../pipeline/attempt.js';
import { isFailureOf, optionsOf } from '../../pipeline/call-context.js';
import type { HttpKitRequestConfig } from '../../pipeline/interceptor.js';
import { observe } from '../../pipeline/observe.js';
import { unlessCancelled } from '../../pipeline/waiting.js';
import { CIRCUIT_BREAKER } from './circuit-breaker.options.js';
import type { Outcome } from './circuit.js';

/** Tells `record`, once, what an attempt has shown of its upstream. */
export function judge(
  config: HttpKitRequestConfig,
  attempt: Promise<AxiosResponse>,
  record: (outcome: Outcome) => void,
): Promise<AxiosResponse> {
  const { recordIf } = optionsOf(config, CIRCUIT_BREAKER);
  let verdict: unknown;
  // The app's predicate may take its time or throw, and the call has to wait for it.
  const judged = !recordIf
    ? attempt
    : attempt.catch(async (error: unknown) => {
        if (counts(config, error)) verdict = await unlessCancelled(config, recordIf(error));
        throw error;
      });

  return observe(
    judged,
    () => record('success'),
    (error) => {
      if (!counts(config, error)) record('none');
      else if (recordIf ? verdict : isUpstreamFailing(error)) record('failure');
      else record(error.response ? 'success' : 'none');
    },
  );
}

function counts(config: HttpKitRequestConfig, error: unknown): error is AxiosError {
  if (!isFailureOf(config, error) || !isAboutUpstream(error)) return false;
  // The total limit can also pass in a queue, before anything is sent.
  return !(error instanceof TimeoutError) || attemptOf(error.config) !== undefined;
}
