import type { StandardSchemaV1 } from '@standard-schema/spec';

/** Has a name in this package, so that an app's declarations need not import the spec's. */
export interface Typed<T> {
  readonly '~standard': StandardSchemaV1.Props<T, T>;
}

export const UNCHECKED: Typed<unknown> = {
  '~standard': { version: 1, vendor: 'nestjs-http-kit', validate: (value) => ({ value }) },
};

/** Gives a body, a query or a response of an endpoint its type, with no check at run time. */
export function typed<T>(): Typed<T> {
  return UNCHECKED as Typed<T>;
}
