import { Injectable, type Type } from '@nestjs/common';
import { HttpKitInterceptor, type HttpKitRequestConfig } from 'nestjs-http-kit';

/** An interceptor class made of one function. */
export function interceptorOf(
  stage: 'call' | 'attempt',
  intercept: HttpKitInterceptor['intercept'],
): Type<HttpKitInterceptor> {
  @Injectable()
  class Custom extends HttpKitInterceptor {
    override readonly stage = stage;
    override intercept = intercept;
  }
  return Custom;
}

/** An interceptor of the app that does `change` to each request. */
export function changingRequests(
  stage: 'call' | 'attempt',
  change: (config: HttpKitRequestConfig) => unknown,
): Type<HttpKitInterceptor> {
  return interceptorOf(stage, (config, next) => {
    change(config);
    return next(config);
  });
}
