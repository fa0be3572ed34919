import { AsyncLocalStorage } from 'node:async_hooks';
import { isPromise } from './waiting.js';

/**
 * Marks the calls that a hook makes while its own call waits for it. They must not queue behind
 * that call, nor start the hook again.
 */
export class HookScope {
  private readonly storage = new AsyncLocalStorage<{ isRunning: boolean }>();

  get isInside(): boolean {
    return this.storage.getStore()?.isRunning === true;
  }

  run<T>(hook: () => T): T {
    // A timer that the hook sets inherits the context, but is not part of the hook.
    const scope = { isRunning: true };
    const end = (): void => void (scope.isRunning = false);
    let result: T | undefined;
    try {
      return (result = this.storage.run(scope, hook));
    } finally {
      if (isPromise(result)) result.then(end, end);
      else end();
    }
  }
}

/** `auth.token()` and `auth.refresh()`. */
export const authHooks = new HookScope();

/** The handlers of `fallback` and `mapError`, which run before their call has left its series. */
export const errorHooks = new HookScope();
