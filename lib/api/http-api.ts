import type { HttpService } from '@nestjs/axios';
import { Inject, Injectable } from '@nestjs/common';
import type { AxiosRequestConfig, AxiosResponse } from 'axios';
import { clientOf } from '../module/clients.js';
import { Endpoint, ENDPOINT } from '../module/endpoint.js';
import { getHttpServiceToken } from '../module/named-client.js';
import { refuse } from '../options/option-error.js';
import type { PathParams } from '../options/path-params.js';
import { fields, isRecord, text } from '../options/readers.js';
import type { EndpointDefinition, HttpApiOf } from './endpoint-types.js';
import { readEndpoint, type DeclaredEndpoint } from './read-endpoint.js';

export interface HttpApiOptions {
  /**
   * The client that makes the calls.
   * @default 'default'
   */
  client?: string;
}

type Request = AxiosRequestConfig & { pathParams?: PathParams; query?: unknown; body?: unknown };

const SERVICE = Symbol('HttpService');

/** The base class of a provider that has a typed method for each endpoint. */
export function HttpApi<const Endpoints extends Record<string, EndpointDefinition>>(
  endpoints: Endpoints,
  options: HttpApiOptions = {},
): new () => HttpApiOf<Endpoints> {
  if (!isRecord(endpoints)) refuse('HttpApi()', endpoints, 'an object of endpoints');
  const { client } = fields<HttpApiOptions>({ client: text })(options, 'HttpApi()');
  const declared = Object.entries(endpoints).map(
    ([name, it]) => [name, readEndpoint(it, `HttpApi().${name}`)] as const,
  );

  @Injectable()
  class Api {
    @Inject(getHttpServiceToken(client)) private readonly [SERVICE]!: HttpService;
    readonly #endpoints = new Map(declared.map(([name, it]) => [name, this.#endpointOf(name, it)]));

    static {
      for (const [name, declaration] of declared) {
        // On the prototype, so that a subclass can override an endpoint and call `super`.
        const value = function (this: Api, request?: Request): Promise<AxiosResponse> {
          return this.#call(declaration, this.#endpoints.get(name)!, request);
        };
        Object.defineProperty(this.prototype, name, { value, writable: true, configurable: true });
      }
    }

    /** A wrong policy stops start-up, and not the first call. */
    onModuleInit(): void {
      const plans = clientOf(this[SERVICE])?.plans;
      for (const [name, { method, path }] of declared)
        plans?.check(this.#endpoints.get(name)!, method, path);
    }

    #endpointOf(name: string, { method, path, policies }: DeclaredEndpoint): Endpoint {
      return new Endpoint(`${method} ${path}`, `${this.constructor.name}.${name}`, policies);
    }

    async #call(
      { method, path }: DeclaredEndpoint,
      endpoint: Endpoint,
      request: Request = {},
    ): Promise<AxiosResponse> {
      if (!isRecord(request))
        refuse(`${endpoint.name}()`, request, 'an object { pathParams, query, body }');
      const { pathParams = {}, query, body, httpKit, ...config } = request as Request;
      const service = this[SERVICE];
      if (!service)
        throw new Error(
          `${endpoint.name}() has no HttpService yet: get the class from Nest, and call it after its constructor.`,
        );
      const own = { method, url: path, httpKit: { pathParams, ...httpKit }, [ENDPOINT]: endpoint };
      return service.axiosRef.request({ params: query, data: body, ...config, ...own });
    }
  }
  return Api as unknown as new () => HttpApiOf<Endpoints>;
}
