import { isValidator } from '../interceptors/validate/validate.options.js';
import { OptionError, refuse } from '../options/option-error.js';
import { asBoolean, fields, isRecord, required, text, type Reader } from '../options/readers.js';
import { httpMethod } from '../options/route-key.js';
import { UNCHECKED } from './typed.js';

interface Definition {
  method: string;
  path: string;
  body?: object;
  query?: object;
  response?: object;
  httpKit?: Record<string, unknown>;
}

export interface DeclaredEndpoint {
  name: string;
  method: string;
  path: string;
  policies: object;
}

/** Nest or JavaScript would call a method of such a name, and so send a request unasked. */
const RESERVED = [
  ...['constructor', 'then', 'toJSON', 'onModuleInit', 'onApplicationBootstrap'],
  ...['onModuleDestroy', 'beforeApplicationShutdown', 'onApplicationShutdown'],
];

const validator: Reader<object> = (value, path) =>
  isValidator(value) ? value : refuse(path, value, 'a Standard Schema, a function or typed<T>()');

const read = fields<Definition>({
  method: httpMethod,
  path: text,
  body: validator,
  query: validator,
  response: validator,
  httpKit: (value, path) =>
    isRecord(value) ? value : refuse(path, value, 'an object of policies'),
});

/** Checks a definition, and turns its schemas into the `validate` policy. */
export function readEndpoint(name: string, definition: unknown): DeclaredEndpoint {
  const at = `HttpApi().${name}`;
  if (RESERVED.includes(name))
    throw new OptionError(at, 'Nest or JavaScript calls a method of that name. Choose another.');
  const given = required(read(definition, at), at, { method: 'an HTTP method', path: 'a path' });
  const { method, path, httpKit = {}, ...schemas } = given;
  return { name, method, path, policies: withSchemas(httpKit, schemas) };
}

function withSchemas(policies: Record<string, unknown>, schemas: object): object {
  const checks = Object.entries(schemas).filter(([, schema]) => schema !== UNCHECKED);
  const { validate = true } = policies;
  const own = asBoolean(validate) === true ? {} : validate;
  if (checks.length === 0 || !isRecord(own)) return policies;
  const given = Object.entries(own).filter(([, value]) => value !== undefined);
  return { ...policies, validate: Object.fromEntries([...checks, ...given]) };
}
