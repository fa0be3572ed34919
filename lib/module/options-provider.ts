import type { Provider } from '@nestjs/common';
import { OptionError, refuseKey } from '../options/option-error.js';
import { callback } from '../options/readers.js';
import type { HttpKitAsyncOptions, HttpKitOptionsFactory } from './http-kit.options.js';

const KEYS = ['imports', 'inject', 'useFactory', 'useClass', 'useExisting'];

/** Provides under `token` what `useFactory`, `useClass` or `useExisting` gives. */
export function optionsProviders<T>(
  token: symbol,
  given: HttpKitAsyncOptions<T>,
  path: string,
  otherKeys: string[],
): Provider[] {
  for (const key of Object.keys(given).filter((it) => !KEYS.includes(it))) {
    refuseKey(path, key, [...KEYS, ...otherKeys]);
  }
  const { inject, useFactory, useClass, useExisting } = given;
  if ([useFactory, useClass, useExisting].filter(Boolean).length !== 1) {
    throw new OptionError(path, 'give one of useFactory, useClass and useExisting.');
  }
  if (useFactory)
    return [{ provide: token, inject, useFactory: callback(useFactory, `${path}.useFactory`) }];

  const create = (factory: HttpKitOptionsFactory<T>): T | Promise<T> => {
    callback(factory.createHttpKitOptions, `${factory.constructor.name}.createHttpKitOptions`);
    return factory.createHttpKitOptions();
  };
  return [
    ...(useClass ? [useClass] : []),
    { provide: token, inject: [useClass ?? useExisting!], useFactory: create },
  ];
}
