import type { AxiosRequestConfig, Cancel } from 'axios';
import { cancelled, type Cancellation } from './cancellation.js';
import type { Undo } from './clock.js';

/** axios's `CancelToken` has these methods, though its type does not say so. */
export interface SubscribableToken {
  reason?: Cancel;
  subscribe(listener: (reason: Cancel) => void): void;
  unsubscribe(listener: (reason: Cancel) => void): void;
}

/** Passes on what the `signal` and the `cancelToken` of a config say, until undone. */
export function followSignals(config: AxiosRequestConfig, cancellation: Cancellation): Undo {
  const { signal } = config;
  const token = config.cancelToken as unknown as SubscribableToken | undefined;
  const onAbort = (): void => cancellation.cancel(cancelled());
  const onCancel = (reason: Cancel): void => cancellation.cancel(cancelled(reason.message));

  token?.subscribe(onCancel);
  if (signal?.aborted) onAbort();
  else signal?.addEventListener?.('abort', onAbort);

  return () => {
    token?.unsubscribe(onCancel);
    signal?.removeEventListener?.('abort', onAbort);
  };
}
