import type { Duration } from '../../options/duration.js';
import { requiredIfOn, switchable, type Policy, type Switch } from '../../options/policy.js';
import { A_DURATION, duration, integerFrom } from '../../options/readers.js';

export interface HedgingOptions {
  /** How long an attempt may go unanswered before another joins it. Required, unless a lower layer gives it. */
  delay?: Duration;
  /**
   * The most attempts at once, counting the first.
   * @default 2
   */
  attempts?: number | string;
}

export interface HedgingSettings extends Switch {
  delay: number;
  attempts: number;
}

const read = switchable<HedgingSettings>({ delay: duration, attempts: integerFrom(1) }, 'delay');

export const HEDGING: Policy<HedgingSettings> = {
  name: 'hedging',
  defaults: { enabled: false, attempts: 2 } as HedgingSettings,
  read: (value, path, below) => requiredIfOn(read(value, path, below), path, { delay: A_DURATION }),
};
