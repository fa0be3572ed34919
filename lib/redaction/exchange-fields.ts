import { define, defineAccessor, isEnumerable, reserve } from './error-properties.js';
import { read } from './fields.js';

/** The fields of an AxiosError that lead to everything that was sent and received. */
export const EXCHANGE_FIELDS = ['config', 'request', 'response'];

// The values are under both: code that copies an error name by name takes the one along, and code
// that deletes the names it does not know leaves the other.
const NAME = 'nestjs-http-kit.exchange';
const SYMBOL = Symbol.for(NAME);

/** A function shows nothing of what it holds, even to a printer that shows hidden fields. */
type Holder = Partial<Record<typeof NAME | typeof SYMBOL, () => Record<string, unknown>>>;

/**
 * All errors share these. V8 puts an accessor in its old generation, so one that held a value
 * would keep the whole call alive until a full collection, and make a failed call a third dearer.
 */
const ACCESSORS = new Map(EXCHANGE_FIELDS.map((key) => [key, accessorOf(key)]));

function accessorOf(key: string): PropertyDescriptor {
  return {
    get(this: Holder) {
      return valuesOf(this)?.[key];
    },
    set(this: Holder, value: unknown) {
      const values = valuesOf(this);
      if (values) values[key] = value;
    },
  };
}

function valuesOf(error: Holder): Record<string, unknown> | undefined {
  return (error[NAME] ?? error[SYMBOL])?.();
}

/** Keeps the fields from printers. Code still reads and assigns them. */
export function hideExchange(error: Error): void {
  const keys = EXCHANGE_FIELDS.filter((key) => isEnumerable(error, key));
  // axios's fetch adapter puts its request on the error that aborts it, some time later.
  if (!('request' in error)) keys.push('request');
  if (keys.length === 0) return;

  const values: Record<string, unknown> = {};
  for (const key of EXCHANGE_FIELDS) values[key] = read(error, key);
  const holder = (): typeof values => values;
  const isHeld = define(error, NAME, holder) && define(error, SYMBOL, holder);
  for (const key of keys) {
    if (isHeld) defineAccessor(error, key, ACCESSORS.get(key)!);
    else reserve(error, key);
  }
}

export function removeExchange(error: Error): void {
  for (const key of [...EXCHANGE_FIELDS, NAME, SYMBOL]) Reflect.deleteProperty(error, key);
}
