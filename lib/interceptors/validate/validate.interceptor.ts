import { Inject, Injectable } from '@nestjs/common';
import type { AxiosResponse } from 'axios';
import { HttpValidationError, type ValidationPhase } from '../../errors/validation-error.js';
import { isRecord } from '../../options/readers.js';
import { contextOf, optionsOf } from '../../pipeline/call-context.js';
import { HttpKitEvents } from '../../pipeline/events.js';
import {
  HttpKitInterceptor,
  type HttpKitNext,
  type HttpKitRequestConfig,
} from '../../pipeline/interceptor.js';
import { warn } from '../../pipeline/kit-logger.js';
import type { BuiltIn } from '../../pipeline/step.js';
import { discardBody } from '../../pipeline/streams.js';
import { unlessCancelled } from '../../pipeline/waiting.js';
import { protectError } from '../../redaction/protect-error.js';
import { check } from './check.js';
import { notJsonIssueOf, withoutSecrets } from './issues.js';
import { isSchema, VALIDATE, type Validator } from './validate.options.js';

/** Checks what is sent and what comes back. */
@Injectable()
export class ValidateInterceptor extends HttpKitInterceptor {
  /** @internal */
  @Inject() private readonly kitEvents!: HttpKitEvents;

  override async intercept(given: HttpKitRequestConfig, next: HttpKitNext): Promise<AxiosResponse> {
    const options = optionsOf(given, VALIDATE);
    const config = { ...given };
    if (options.query) config.params = await this.#checked(given, 'query', given.params);
    if (options.body) config.data = await this.#checked(given, 'body', given.data);

    const response = await next(config);
    if (options.response && !contextOf(config).isPlaceholder) {
      response.data = await this.#checked(config, 'response', response.data, response);
    }
    return response;
  }

  /** The schema's output, or else `data` as it is. */
  async #checked(
    config: HttpKitRequestConfig,
    phase: ValidationPhase,
    data: unknown,
    response?: AxiosResponse,
  ): Promise<unknown> {
    const { [phase]: validator, mode } = optionsOf(config, VALIDATE);
    const input = inputOf(phase, data);
    const verdict = await unlessCancelled(config, check(validator as Validator, input));
    if (!verdict.issues) return isSchema(validator) ? outputOf(verdict.value, data) : data;

    const notJson = response && notJsonIssueOf(response);
    const issues = notJson
      ? [notJson]
      : withoutSecrets(verdict.issues, input, config, phase === 'query' ? phase : undefined);
    const sent = (response?.config as HttpKitRequestConfig | undefined) ?? config;
    const error = protectError(new HttpValidationError(sent, phase, issues, response), config);
    this.kitEvents.emit('validation-failed', config, { error });
    if (mode === 'log') {
      warn(error.message);
      return data;
    }
    discardBody(response?.data);
    throw error;
  }
}

/** No query is an empty one, and an empty response has no body. */
function inputOf(phase: ValidationPhase, data: unknown): unknown {
  if (phase === 'response') return data === '' ? undefined : data;
  if (phase === 'body') return data;
  if (!(data instanceof URLSearchParams)) return data ?? {};
  const valueOf = (all: string[]): unknown => (all.length > 1 ? all : all[0]);
  return Object.fromEntries([...data.keys()].map((name) => [name, valueOf(data.getAll(name))]));
}

/** axios writes the arrays of an object as `name[]`, so `URLSearchParams` stay what they were. */
function outputOf(output: unknown, given: unknown): unknown {
  if (!(given instanceof URLSearchParams) || !isRecord(output)) return output;
  const pairs = Object.entries(output).flatMap(([name, values]) =>
    [values]
      .flat()
      .filter((value) => value != null)
      .map((value): [string, string] => [name, String(value)]),
  );
  return new URLSearchParams(pairs);
}

export const validate: BuiltIn = { policy: VALIDATE, interceptor: ValidateInterceptor };
