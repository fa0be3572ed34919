import { types } from 'node:util';
import { LABEL_FIELD, VALUE_FIELD } from './finding/labelled-values.js';
import type { IsSecretName } from './finding/secret-names.js';

export const MAX_DEPTH = 32;
export const UNREADABLE = '[Unreadable]';

const LABEL = /^[\w.[\] -]{1,64}$/;

export type Field = [name: string, value: unknown];

/** Told by tag and shape, never by class: the value may come from another realm or package. */
export function tagOf(value: unknown): string {
  return Object.prototype.toString.call(value).slice(8, -1);
}

export function isError(value: unknown): value is Error {
  return types.isNativeError(value) || value instanceof Error || tagOf(value) === 'DOMException';
}

export function read(holder: object, key: PropertyKey): unknown {
  try {
    return (holder as Record<PropertyKey, unknown>)[key];
  } catch {
    return UNREADABLE;
  }
}

/** What an object stands for when it is written out. */
export function contentOf(value: object): unknown {
  if (types.isBoxedPrimitive(value)) return value.valueOf();
  if (types.isRegExp(value) || tagOf(value) === 'URLSearchParams') return String(value);
  // The `toJSON` of an AxiosError gives away the whole config, agents included.
  if (isError(value) || !('toJSON' in value) || typeof value.toJSON !== 'function') return value;
  return value.toJSON();
}

export function isList(value: object): value is unknown[] | Set<unknown> {
  return Array.isArray(value) || types.isSet(value);
}

/** The fields of an object, an error, a Map or `Headers`, each read when it is reached. */
export function* fieldsOf(value: object): Generator<Field> {
  if (types.isMap(value) || tagOf(value) === 'Headers') {
    for (const [key, item] of value as Map<unknown, unknown>) yield [String(key), item];
    return;
  }
  const keys = isError(value)
    ? new Set(['name', 'message', ...Object.keys(value), 'cause', 'errors'])
    : Object.keys(value);
  for (const key of keys) yield [key, read(value, key)];
}

/** Whether this is `['password', 'x']`. */
export function isSecretPair(list: unknown, isSecretName: IsSecretName): list is Field {
  return Array.isArray(list) && list.length === 2 && isSecretLabel(read(list, 0), isSecretName);
}

/** Tells the secret fields of one object, `value` of `{ name: 'password', value: 'x' }` included. */
export function secretFieldsOf(
  holder: object,
  isSecretName: IsSecretName,
): (name: string) => boolean {
  let isLabelled: boolean | undefined;
  return (name) =>
    isSecretName(name) ||
    (VALUE_FIELD.test(name) &&
      (isLabelled ??= Object.keys(holder).some(
        (key) => LABEL_FIELD.test(key) && isSecretLabel(read(holder, key), isSecretName),
      )));
}

function isSecretLabel(label: unknown, isSecretName: IsSecretName): boolean {
  return typeof label === 'string' && LABEL.test(label) && isSecretName(label);
}

/** The object or array that a text holds as JSON, or else the text. */
export function parsedIfJson(text: string): unknown {
  if (!/^\s*[{[]/.test(text)) return text;
  try {
    return JSON.parse(text.trimStart());
  } catch {
    return text;
  }
}
