import type { AxiosResponse } from 'axios';
import { failureKindOf } from '../../errors/failure.js';
import { isFailureOf } from '../../pipeline/call-context.js';
import {
  Cancellation,
  cancellationOf,
  cancelled,
  withCancellation,
} from '../../pipeline/cancellation.js';
import { systemClock, type Undo } from '../../pipeline/clock.js';
import type { HttpKitNext, HttpKitRequestConfig } from '../../pipeline/interceptor.js';
import { withWatcher } from '../../pipeline/send-watchers.js';
import { discardBody, discardBodyOf } from '../../pipeline/streams.js';
import type { HedgingSettings } from './hedging.options.js';

const OUTRUN = cancelled('canceled: another attempt has answered (hedging)');

/** Runs attempts side by side, each `delay` after the last was sent, until one succeeds or all fail. */
export function race(
  config: HttpKitRequestConfig,
  next: HttpKitNext,
  { delay, attempts }: HedgingSettings,
  mayHedge: () => boolean,
): Promise<AxiosResponse> {
  return new Promise((resolve, reject) => {
    const running = new Set<Cancellation>();
    let launched = 0;
    let isOver = false;
    let failure: unknown;
    let stopTimer: Undo | undefined;

    const finish = (): void => {
      isOver = true;
      stopTimer?.();
      running.forEach((attempt) => attempt.cancel(OUTRUN));
    };

    // Timed from the send, since a hedge cannot overtake an attempt that is still in a queue.
    const sending = (): void => {
      stopTimer?.();
      if (launched >= attempts) return;
      stopTimer = systemClock.after(delay, () => {
        if (!cancellationOf(config).reason && mayHedge()) void launch();
      });
    };

    const launch = async (): Promise<void> => {
      const attempt = new Cancellation(cancellationOf(config));
      running.add(attempt);
      launched++;
      try {
        const response = await next(withWatcher(withCancellation(config, attempt), { sending }));
        running.delete(attempt);
        if (isOver) return discardBody(response.data);
        discardBodyOf(failure);
        finish();
        resolve(response);
      } catch (error) {
        running.delete(attempt);
        if (isOver) return discardBodyOf(error);
        // That a hedge was refused says less than what happened to an attempt that was sent.
        if (failure === undefined || failureKindOf(error) !== 'refusal') {
          discardBodyOf(failure);
          failure = error;
        }
        if (running.size > 0 && isFailureOf(config, error)) return;
        finish();
        reject(failure);
      }
    };

    void launch();
  });
}
