import { Injectable, type Type } from '@nestjs/common';
import { HttpKitInterceptor, type HttpKitNext, type HttpKitRequestConfig } from 'nestjs-http-kit';

/** An interceptor of the app that does `change` to each request. */
export function changingRequests(
  stage: 'call' | 'attempt',
  change: (config: HttpKitRequestConfig) => unknown,
): Type<HttpKitInterceptor> {
  @Injectable()
  class Changing extends HttpKitInterceptor {
    override readonly stage = stage;

    override intercept(config: HttpKitRequestConfig, next: HttpKitNext) {
      change(config);
      return next(config);
    }
  }
  return Changing;
}
