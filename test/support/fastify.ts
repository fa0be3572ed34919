import { createRequire } from 'node:module';
import { jest } from '@jest/globals';

// These parts of Fastify require an ES module. Node allows that, but Jest only from Node 24.9, so
// the module is imported here and handed to them as it is.
for (const [user, name] of [
  ['@fastify/middie', 'path-to-regexp'],
  ['light-my-request', 'cookie'],
] as const) {
  const path = createRequire(createRequire(import.meta.url).resolve(user)).resolve(name);
  const imported: unknown = await import(path);
  jest.doMock(path, () => imported);
}

export const { FastifyAdapter } = await import('@nestjs/platform-fastify');
