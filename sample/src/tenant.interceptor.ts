import { Injectable } from '@nestjs/common';
import type { AxiosResponse } from 'axios';
import { HttpKitInterceptor, type HttpKitNext, type HttpKitRequestConfig } from 'nestjs-http-kit';

export const TENANT = Symbol('tenant');

export interface TenantConfig {
  [TENANT]?: string;
}

@Injectable()
export class TenantService {
  current(): string {
    return 'acme';
  }
}

/** Being a provider is all that it takes. */
@Injectable()
export class TenantInterceptor extends HttpKitInterceptor<TenantConfig> {
  constructor(private readonly tenants: TenantService) {
    super();
  }

  override intercept(
    config: HttpKitRequestConfig<TenantConfig>,
    next: HttpKitNext,
  ): Promise<AxiosResponse> {
    config[TENANT] ??= this.tenants.current();
    config.headers.set('x-tenant', config[TENANT]);
    return next(config);
  }
}
