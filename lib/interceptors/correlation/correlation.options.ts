import { switchable, type Policy, type Switch } from '../../options/policy.js';
import { callback, headerName } from '../../options/readers.js';

export interface CorrelationOptions {
  /**
   * The header that carries the id, in and out.
   * @default 'x-request-id'
   */
  header?: string;
  /** Gives the id. Default, and when it gives none: that of the inbound request being served. */
  id?: () => string | undefined;
}

export interface CorrelationSettings extends Switch, CorrelationOptions {
  header: string;
}

export const CORRELATION: Policy<CorrelationSettings> = {
  name: 'correlation',
  defaults: { enabled: false, header: 'x-request-id' },
  read: switchable<CorrelationSettings>({ header: headerName, id: callback }),
};
