import { jest } from '@jest/globals';
import { startUpstream } from '../../support/upstream.js';

/** `auth` options whose token is `'old'` until it is refreshed. */
export function expiredSession() {
  let current = 'old';
  return {
    token: () => current,
    refresh: jest.fn(async (_refused?: string) => void (current = 'new')),
  };
}

/** Answers 401 to every token but `'new'`. */
export function startGuardedUpstream() {
  return startUpstream(({ headers, reply }) =>
    reply(headers.authorization === 'Bearer new' ? 200 : 401),
  );
}
