import { Inject, Injectable } from '@nestjs/common';
import type { AxiosResponse } from 'axios';
import { isAboutUpstream, isUpstreamFailing } from '../../errors/failure.js';
import { CircuitOpenError } from '../../errors/refusals.js';
import { TimeoutError } from '../../errors/timeout-error.js';
import { text } from '../../options/readers.js';
import { attemptOf } from '../../pipeline/attempt.js';
import { contextOf, isFailureOf, optionsOf } from '../../pipeline/call-context.js';
import { HttpKitEvents } from '../../pipeline/events.js';
import {
  HttpKitInterceptor,
  type HttpKitNext,
  type HttpKitRequestConfig,
} from '../../pipeline/interceptor.js';
import type { BuiltIn } from '../../pipeline/step.js';
import { unlessCancelled } from '../../pipeline/waiting.js';
import { protectError } from '../../redaction/protect-error.js';
import { CIRCUIT_BREAKER } from './circuit-breaker.options.js';
import type { Outcome } from './circuit.js';
import { Circuits, type CircuitInfo } from './circuits.js';

/** Refuses calls to an upstream that keeps failing, and probes it until it is back. */
@Injectable()
export class CircuitBreakerInterceptor extends HttpKitInterceptor {
  /** @internal */
  @Inject() private readonly allCircuits!: Circuits;
  /** @internal */
  @Inject() private readonly kitEvents!: HttpKitEvents;

  override async intercept(
    config: HttpKitRequestConfig,
    next: HttpKitNext,
  ): Promise<AxiosResponse> {
    const named = this.allCircuits.of(config);
    const pass = named.circuit.admit();
    if (typeof pass === 'number') {
      const error = protectError(new CircuitOpenError(config, Math.ceil(pass)));
      this.kitEvents.emit('circuit-rejected', config, { ...named.name, error });
      throw error;
    }

    contextOf(config).outage = named;
    let outcome: Outcome = 'none';
    try {
      const response = await next(config);
      outcome = 'success';
      return response;
    } catch (error) {
      outcome = await outcomeOf(config, error);
      throw error;
    } finally {
      named.circuit.record(pass, outcome);
    }
  }

  circuits(): CircuitInfo[] {
    return this.allCircuits.list();
  }

  /** Opens the circuits of this key, on every client, for their `openDuration`. */
  trip(key: string): void {
    this.allCircuits.trip(text(key, 'trip(key)'));
  }

  /** Closes the circuits of this key, or all of them, and forgets their failures. */
  reset(key?: string): void {
    this.allCircuits.reset(key);
  }
}

async function outcomeOf(config: HttpKitRequestConfig, error: unknown): Promise<Outcome> {
  if (!isFailureOf(config, error) || !isAboutUpstream(error)) return 'none';
  // The total limit can also pass in a queue, before anything is sent.
  if (error instanceof TimeoutError && !attemptOf(error.config)) return 'none';
  const { recordIf = isUpstreamFailing } = optionsOf(config, CIRCUIT_BREAKER);
  if (await unlessCancelled(config, recordIf(error))) return 'failure';
  return error.response ? 'success' : 'none';
}

export const circuitBreaker: BuiltIn = {
  policy: CIRCUIT_BREAKER,
  interceptor: CircuitBreakerInterceptor,
  providers: [Circuits],
};
