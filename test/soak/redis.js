import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:net';

/** A redis-server on a free loopback port, which can be killed and started again. */
export async function redisOnFreePort() {
  const probe = createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');

  const flags = [
    '--bind',
    '127.0.0.1',
    '--port',
    `${port}`,
    '--save',
    '',
    '--maxmemory',
    '500mb',
    '--maxmemory-policy',
    'allkeys-lru',
  ];
  let child;
  process.on('exit', () => child?.kill('SIGKILL'));
  return {
    url: `redis://127.0.0.1:${port}`,
    start() {
      child = spawn('redis-server', flags, { stdio: 'ignore' });
      return once(child, 'spawn');
    },
    async kill() {
      if (child.kill('SIGKILL')) await once(child, 'exit');
    },
  };
}
