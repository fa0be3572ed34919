import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { afterEach, beforeAll, expect, it } from '@jest/globals';
import type { HttpKitOptions } from 'nestjs-http-kit';
import { builtPackage } from '../../support/built.js';
import { describeWithRedis, RedisServer } from '../../support/redis-server.js';
import { startUpstreamAnswering } from '../../support/upstream.js';
import { expectAtMostPerSpan, watchPermits } from './permit-log.js';
import { OUTAGES, until } from './stores.js';

const program = fileURLToPath(new URL('replica-app.js', import.meta.url));
const children: ChildProcess[] = [];
afterEach(() => children.splice(0).forEach((child) => child.kill('SIGKILL')));

async function startReplica({ url }: RedisServer, options: HttpKitOptions) {
  const built = pathToFileURL(await builtPackage());
  const child = fork(program, [JSON.stringify({ built, url, options })], { execArgv: [] });
  children.push(child);
  const events: string[] = [];
  child.on('message', ({ event, outcomes }: any) =>
    event ? events.push(event) : child.emit('outcomes', outcomes),
  );
  await once(child, 'outcomes');
  return {
    events,
    /** The status or the error code of each of `count` calls made at once. */
    async get(count = 1): Promise<(number | string)[]> {
      child.send(Array.from({ length: count }, (_, n) => `/orders/${n}`));
      return (await once(child, 'outcomes'))[0];
    },
    /** Closes the app, and gives the exit code once the process has ended by itself. */
    async close(): Promise<number> {
      child.disconnect();
      return (await once(child, 'exit'))[0];
    },
  };
}

function startThree(server: RedisServer, options: HttpKitOptions) {
  const start = () => startReplica(server, options);
  return Promise.all([start(), start(), start()]);
}

describeWithRedis('three app processes on one Redis', () => {
  beforeAll(builtPackage, 120_000);

  it('never exceed their shared limit in any span', async () => {
    const [server, upstream] = [await RedisServer.started(), await startUpstreamAnswering(200)];
    const permits = await watchPermits(server);
    const replicas = await startThree(server, {
      axios: { baseURL: upstream.url },
      rateLimit: { limit: 5, interval: 200 },
    });

    const outcomes = await Promise.all(replicas.map((replica) => replica.get(15)));
    expect(outcomes.flat()).toEqual(Array(45).fill(200));
    expect(upstream.requests).toHaveLength(45);
    await until(() => permits.length === 45);
    expectAtMostPerSpan(permits, 5, 200);
    expect(await Promise.all(replicas.map((replica) => replica.close()))).toEqual([0, 0, 0]);
  });

  it.each(OUTAGES)('go on serving when it is %s, and share again', async (_way, stop, resume) => {
    const server = await RedisServer.started();
    const upstream = await startUpstreamAnswering(200);
    const replicas = await startThree(server, {
      axios: { baseURL: upstream.url },
      rateLimit: { limit: 6, interval: '1h', maxWait: '1m' },
      cache: true,
    });
    const servedOf = async (count: number) => {
      const outcomes = await Promise.all(replicas.map((replica) => replica.get(count)));
      return outcomes.flat().filter((outcome) => outcome === 200).length;
    };
    expect(await servedOf(1)).toBe(3);
    await server.client().save();

    await stop(server);
    expect(await servedOf(2)).toBe(6);

    await resume(server);
    await until(() => replicas.every(({ events }) => events.includes('store-up')));
    // Each has three permits of its own left, and so has the shared limit.
    expect(await servedOf(3)).toBe(3);
    for (const { events } of replicas) expect(events).toEqual(['store-down', 'store-up']);
  });

  it('all refuse calls once a circuit has opened on one', async () => {
    const [server, upstream] = [await RedisServer.started(), await startUpstreamAnswering(503)];
    const options: HttpKitOptions = {
      axios: { baseURL: upstream.url },
      retry: false,
      circuitBreaker: { consecutiveFailures: 2, openDuration: '1h' },
    };
    const [first, ...others] = await startThree(server, options);
    for (const other of others) expect(await other.get()).toEqual([503]);

    expect(await first.get(2)).toEqual([503, 503]);
    await until(() => others.every(({ events }) => events.includes('circuit-open')));
    for (const other of others) expect(await other.get()).toEqual(['ERR_CIRCUIT_OPEN']);
    expect(upstream.requests).toHaveLength(4);
  });
});
