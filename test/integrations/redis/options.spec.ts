import { inspect } from 'node:util';
import { describe, expect, it } from '@jest/globals';
import { Redis } from 'ioredis';
import { redisStore } from 'nestjs-http-kit/redis';

const url = 'redis://127.0.0.1:1';

function refusalOf(options: unknown): string {
  try {
    redisStore(options as never);
  } catch (error) {
    return inspect(error, { depth: null, showHidden: true });
  }
  return 'accepted';
}

describe('the options of redisStore', () => {
  it.each<[unknown, string]>([
    [undefined, 'redisStore: got undefined, expected an object { client, url, prefix }'],
    [{ url: undefined }, 'got neither client nor url'],
    [{ url, client: new Redis(url, { lazyConnect: true }) }, 'got both client and url'],
    [{ client: { duplicate() {} } }, 'redisStore.client: got an object { duplicate }, expected an'],
    [{ url: 6379 }, 'redisStore.url: got 6379, expected a URL'],
    [{ url: '' }, "redisStore.url: got '', expected a URL"],
    [{ url, prefix: '' }, 'redisStore.prefix'],
    [{ uri: url }, "Did you mean 'url'?"],
  ])('refuses bad options, naming the cause (%#)', (options, message) => {
    expect(refusalOf(options)).toContain(message);
  });

  it.each([
    'http://:hunter2@127.0.0.1',
    'hunter2@127.0.0.1:1',
    'redis://:hunter2@',
    'redis://me:hunter2/x@127.0.0.1',
    'redis://127.0.0.1:1/hunter2@127.0.0.1',
    'redis://127.0.0.1:1#hunter2@127.0.0.1',
    'redis://:hunter2%@127.0.0.1',
  ])('refuses %s without showing its password', (bad) => {
    for (const options of [{ url: bad }, { client: bad }, bad]) {
      expect(refusalOf(options)).toContain('Invalid HttpKit option redisStore');
      expect(refusalOf(options)).not.toContain('hunter2');
    }
  });

  it.each([` ${url}/3 `, 'REDISS://me:p%40ss@[::1]:1', `${url}?family=4`])('takes %j', (good) => {
    expect(refusalOf({ url: good })).toBe('accepted');
  });
});
