import { Injectable, type Type } from '@nestjs/common';
import type { AxiosResponse } from 'axios';
import { HttpKitInterceptor, type HttpKitNext, type HttpKitRequestConfig } from 'nestjs-http-kit';

type Intercept = (config: HttpKitRequestConfig<any>, next: HttpKitNext) => Promise<AxiosResponse>;

/** A new interceptor class that runs `intercept`. */
export function interceptor(
  intercept: Intercept,
  fields: Partial<Pick<HttpKitInterceptor, 'stage' | 'clients'>> = {},
): Type<HttpKitInterceptor> {
  @Injectable()
  class Custom extends HttpKitInterceptor {
    override readonly stage = fields.stage ?? 'call';
    override readonly clients = fields.clients;
    override intercept = intercept;
  }
  return Custom;
}

/** An interceptor that looks at the config, or changes it, and passes it on. */
export function passing(
  visit: (config: HttpKitRequestConfig<any>) => unknown,
  fields?: Parameters<typeof interceptor>[1],
): Type<HttpKitInterceptor> {
  return interceptor((config, next) => (visit(config), next(config)), fields);
}
