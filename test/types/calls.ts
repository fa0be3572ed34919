import type { HttpService } from '@nestjs/axios';
import type { AxiosResponse } from 'axios';
import {
  HttpKitInterceptor,
  HttpKitModule,
  toResult,
  type HttpKitNext,
  type HttpKitRequestConfig,
  type Problem,
} from 'nestjs-http-kit';
import { typeOf } from './exact.js';

declare const http: HttpService;

// Options
http.get('/', { httpKit: { retry: false, timeout: '5s', name: 'home' } });
// @ts-expect-error: unknown option
http.get('/', { httpKit: { retyr: false } });
// @ts-expect-error: unknown field
http.get('/', { httpKit: { retry: { atempts: 2 } } });
// @ts-expect-error: wrong value
http.axiosRef.get('/', { httpKit: { series: 'newest' } });
// @ts-expect-error: a mapper is a function
HttpKitModule.forRoot({ mapError: { 404: new Error() } });
// @ts-expect-error: only a call has a name
HttpKitModule.forRoot({ routes: { '/': { name: 'home' } } });

// Symbol keys
export const TENANT = Symbol('tenant');
type WithTenant = { [TENANT]?: string };

export class TenantInterceptor extends HttpKitInterceptor<WithTenant> {
  override intercept(config: HttpKitRequestConfig<WithTenant>, next: HttpKitNext) {
    typeOf(config[TENANT]).is<string | undefined>(true);
    config[TENANT] = 'acme';
    // @ts-expect-error: wrong value
    config[TENANT] = 7;
    return next(config);
  }
}

// Results
declare const promise: Promise<AxiosResponse<{ id: number }>>;

for (const result of [await toResult(http.get<{ id: number }>('/')), await toResult(promise)]) {
  // @ts-expect-error: not narrowed yet
  void result.data.id;
  if (result.ok) {
    typeOf(result.data).is<{ id: number }>(true);
    typeOf(result.status).is<number>(true);
    // @ts-expect-error: a success has none
    void result.problem;
  } else {
    typeOf(result.problem).is<Problem>(true);
    typeOf(result.data).is<unknown>(true);
    typeOf(result.status).is<number | undefined>(true);
  }
}
