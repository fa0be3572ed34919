import type { StandardSchemaV1 } from '@standard-schema/spec';

export const UNCHECKED: StandardSchemaV1 = {
  '~standard': { version: 1, vendor: 'nestjs-http-kit', validate: (value) => ({ value }) },
};

/** Gives a body, a query or a response of an endpoint its type, with no check at run time. */
export function typed<T>(): StandardSchemaV1<T, T> {
  return UNCHECKED as StandardSchemaV1<T, T>;
}
