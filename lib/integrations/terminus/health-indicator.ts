import { Injectable } from '@nestjs/common';
import * as terminus from '@nestjs/terminus';
import { CircuitBreakerInterceptor } from '../../interceptors/circuit-breaker/circuit-breaker.interceptor.js';
import type { CircuitInfo } from '../../interceptors/circuit-breaker/circuits.js';

const MAX_LISTED = 100;

export type HttpKitHealth = {
  /** `'down'` while any circuit is open. */
  status: 'up' | 'down';
  /** The open circuits and then the half-open ones, 100 at most. */
  circuits: CircuitInfo[];
  /** How many more there are. */
  omitted?: number;
};

/** What tells the versions of Terminus apart. */
interface TerminusExports {
  /** Up to 11. */
  HealthCheckError?: new (message: string, causes: object) => Error;
  /** From 11 on. */
  HealthIndicatorService?: unknown;
}

/** Reports the open circuits of every client. It sends no request. */
@Injectable()
export class HttpKitHealthIndicator {
  constructor(private readonly breaker: CircuitBreakerInterceptor) {}

  /** For `HealthCheckService.check()`. `key` names the entry in its result. */
  async isHealthy<Key extends string = 'http'>(
    key = 'http' as Key,
  ): Promise<Record<Key, HttpKitHealth>> {
    const all = this.breaker.circuits();
    const open = all.filter(({ state }) => state === 'open');
    // Half-open counts as up: only a call can close it, and an app that is down may get none.
    const listed = [...open, ...all.filter(({ state }) => state === 'half-open')];
    const health: HttpKitHealth = {
      status: open.length > 0 ? 'down' : 'up',
      circuits: listed.slice(0, MAX_LISTED),
      ...(listed.length > MAX_LISTED && { omitted: listed.length - MAX_LISTED }),
    };
    const result = { [key]: health } as Record<Key, HttpKitHealth>;

    // Terminus 10 takes whatever is returned for a success, and 12 whatever is thrown for a bug.
    const { HealthCheckError, HealthIndicatorService } = terminus as TerminusExports;
    if (health.status === 'down' && HealthCheckError && !HealthIndicatorService) {
      throw new HealthCheckError('A circuit is open', result);
    }
    return result;
  }
}
