import { Inject, Injectable } from '@nestjs/common';
import type { AxiosError, AxiosResponse } from 'axios';
import { AuthRefreshError } from '../../errors/auth-refresh-error.js';
import { isAboutUpstream, statusOf } from '../../errors/failure.js';
import { formatDuration } from '../../options/duration.js';
import { withAppKeysOf } from '../../pipeline/attempt.js';
import { contextOf, isFailureOf, optionsOf } from '../../pipeline/call-context.js';
import { cancellationOf } from '../../pipeline/cancellation.js';
import { systemClock } from '../../pipeline/clock.js';
import { HttpKitEvents } from '../../pipeline/events.js';
import { authHooks } from '../../pipeline/hook-scope.js';
import {
  HttpKitInterceptor,
  type HttpKitNext,
  type HttpKitRequestConfig,
} from '../../pipeline/interceptor.js';
import { digestOf } from '../../pipeline/state-key.js';
import type { BuiltIn } from '../../pipeline/step.js';
import { discardBodyOf, holdsStream, isStream } from '../../pipeline/streams.js';
import { unlessCancelled, waitInQueueUntil } from '../../pipeline/waiting.js';
import { protectError } from '../../redaction/protect-error.js';
import { AUTH, type AuthSettings } from './auth.options.js';
import { HOOK_LIMIT_MS, Refreshes } from './refreshes.js';
import { wantsToken, withToken } from './token-header.js';

/** Adds a token, and when it is refused, has it renewed and sends the call once more. */
@Injectable()
export class AuthInterceptor extends HttpKitInterceptor {
  /** @internal */
  @Inject() private readonly tokenRefreshes!: Refreshes;
  /** @internal */
  @Inject() private readonly kitEvents!: HttpKitEvents;

  override async intercept(
    config: HttpKitRequestConfig,
    next: HttpKitNext,
  ): Promise<AxiosResponse> {
    const options = optionsOf(config, AUTH);
    if (authHooks.isInside || !wantsToken(config, options)) return next(config);
    const since = this.tokenRefreshes.count;
    const token = await askForToken(config, options);
    try {
      return await next(withToken(config, token, options));
    } catch (error) {
      if (!isFailureOf(config, error) || !(await wasRefused(config, error, options))) throw error;
      await this.#refresh(config, token, since, options);
      const renewed = await askForToken(config, options);
      if (renewed === undefined || renewed === token || !canReplay(config)) throw error;
      discardBodyOf(error);
      return next(withToken(withAppKeysOf(error.config, config), renewed, options));
    }
  }

  #refresh(
    config: HttpKitRequestConfig,
    token: string | undefined,
    since: number,
    { refresh, refreshId }: AuthSettings,
  ): Promise<unknown> {
    return waitForHook(config, 'refresh', () =>
      this.tokenRefreshes.run(digestOf(`${refreshId}\n${token}`), since, async () => {
        await authHooks.run(() => refresh!(token));
        this.kitEvents.emit('token-refreshed', config);
      }),
    );
  }
}

function askForToken(
  config: HttpKitRequestConfig,
  { token }: AuthSettings,
): Promise<string | undefined> {
  return waitForHook(config, 'token', async () => {
    const value: unknown = (await authHooks.run(token!)) ?? '';
    if (typeof value === 'string') return value.trim() || undefined;
    throw new TypeError(`expected a string, but got a value of type ${typeof value}`);
  });
}

function waitForHook<T>(
  config: HttpKitRequestConfig,
  hook: 'token' | 'refresh',
  run: () => Promise<T>,
): Promise<T> {
  const failure = (cause: unknown): unknown =>
    protectError(new AuthRefreshError(config, hook, cause));
  return waitInQueueUntil<T>(
    config,
    systemClock.now() + HOOK_LIMIT_MS,
    () => failure(new Error(`no answer within ${formatDuration(HOOK_LIMIT_MS)}`)),
    (done, fail) => void run().then(done, (cause) => fail(failure(cause))),
  );
}

async function wasRefused(
  config: HttpKitRequestConfig,
  error: AxiosError,
  { refresh, refreshIf }: AuthSettings,
): Promise<unknown> {
  if (!refresh || !isAboutUpstream(error) || cancellationOf(config).reason) return false;
  return refreshIf ? unlessCancelled(config, refreshIf(error)) : statusOf(error) === 401;
}

/** A form that axios made of a plain object is made again, unless the object holds a stream. */
function canReplay(config: HttpKitRequestConfig): boolean {
  return !(isStream(contextOf(config).sentData) && holdsStream(config.data));
}

export const auth: BuiltIn = { policy: AUTH, interceptor: AuthInterceptor, providers: [Refreshes] };
