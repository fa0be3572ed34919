import type { AxiosResponse } from 'axios';
import { KitError } from './kit-error.js';

/** An entry of the `errors` of a GraphQL response. */
export interface GraphqlError {
  message: string;
  path?: (string | number)[];
  locations?: { line: number; column: number }[];
  extensions?: Record<string, unknown>;
}

/** A response of a successful status reports a failure. The code is `ERR_RESPONSE_FAILED`. */
export class ResponseFailedError extends KitError {
  declare response: AxiosResponse;
  /** Set under the `graphql` option. Partial data stays in `response.data.data`. */
  declare graphqlErrors?: GraphqlError[];

  constructor(response: AxiosResponse, reason: string, option: 'failIf' | 'graphql') {
    super(
      'ERR_RESPONSE_FAILED',
      response.config,
      `was answered ${response.status}, but failed: ${reason} (${option})`,
      response,
    );
  }
}
