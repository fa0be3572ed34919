import { originOf } from '../../options/request-url.js';
import { contextOf } from '../../pipeline/call-context.js';
import { withHeader } from '../../pipeline/headers.js';
import type { HttpKitRequestConfig } from '../../pipeline/interceptor.js';
import { withWatcher } from '../../pipeline/send-watchers.js';
import { redactionOf } from '../../redaction/call-redaction.js';
import type { AuthSettings } from './auth.options.js';

/** False if the call goes elsewhere, or its caller has said who it is. */
export function wantsToken(
  config: HttpKitRequestConfig,
  { header, origins }: AuthSettings,
): boolean {
  const hasBasicAuth = Boolean(config.auth) && header.toLowerCase() === 'authorization';
  return origins!.includes(originOf(config)) && !config.headers.has(header) && !hasBasicAuth;
}

export function withToken(
  given: HttpKitRequestConfig,
  token: string | undefined,
  { header, scheme, origins }: AuthSettings,
): HttpKitRequestConfig {
  if (token === undefined) return given;
  const value = scheme ? `${scheme} ${token}` : token;
  redactionOf(given).addSecret(token);
  (contextOf(given).ownHeaders ??= []).push([header, value]);

  const config = withHeader(given, header, value);
  // axios drops these on a redirect to another origin, a subdomain included.
  config.sensitiveHeaders = [...(given.sensitiveHeaders ?? []), header];
  return withWatcher(config, {
    // A later interceptor may have pointed the request at another host.
    sending(sent) {
      if (!origins!.includes(originOf(sent)) && sent.headers.get(header) === value)
        sent.headers.delete(header);
    },
  });
}
