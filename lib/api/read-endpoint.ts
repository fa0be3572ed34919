import { isSchema } from '../interceptors/validate/validate.options.js';
import { refuse } from '../options/option-error.js';
import { asBoolean, fields, isRecord, required, text, type Reader } from '../options/readers.js';
import { httpMethod } from '../options/route-key.js';
import type { EndpointDefinition } from './endpoint-types.js';
import { UNCHECKED } from './typed.js';

type Definition = Record<keyof EndpointDefinition, unknown> & { method: string; path: string };

const validator: Reader<object> = (value, path) =>
  isSchema(value) || typeof value === 'function'
    ? value
    : refuse(path, value, 'a Standard Schema, a function or typed<T>()');

const read = fields<Definition>({
  method: httpMethod,
  path: text,
  body: validator,
  query: validator,
  response: validator,
  httpKit: (value, path) =>
    isRecord(value) ? value : refuse(path, value, 'an object of policies'),
});

export interface DeclaredEndpoint {
  method: string;
  path: string;
  policies: object;
}

/** Checks a definition, and turns its schemas into the `validate` policy. */
export function readEndpoint(definition: unknown, at: string): DeclaredEndpoint {
  const {
    method,
    path,
    httpKit = {},
    ...schemas
  } = required(read(definition, at), at, { method: 'an HTTP method', path: 'a path' });
  const checks = Object.entries(schemas).filter(([, schema]) => schema !== UNCHECKED);
  const { validate = {} } = httpKit as { validate?: unknown };
  const isSwitchedOn = asBoolean(validate) === true;
  if (checks.length === 0 || !(isSwitchedOn || isRecord(validate)))
    return { method, path, policies: httpKit as object };
  const own = isRecord(validate) ? validate : {};
  return {
    method,
    path,
    policies: { ...(httpKit as object), validate: { ...Object.fromEntries(checks), ...own } },
  };
}
