// One contender in a process of its own. Each message asks for one slice of calls.
import { CONTENDERS } from './contenders.js';

const [name, origin] = process.argv.slice(2);
const call = await CONTENDERS[name](origin);

const line = (n) => ({ sku: `sku-${String(n).padStart(6, '0')}`, note: 'x'.repeat(60), count: 1 });
const BODY_OF_100_KB = { lines: Array.from({ length: 1000 }, (_, n) => line(n)) };

// Each call has a URL of its own, or dedupe and the cache would spare it the request.
let id = 0;

process.on('message', async ({ method, path, calls, inFlight, fromId = id }) => {
  id = fromId;
  const latencies = [];
  let left = calls;
  let successes = 0;
  const work = async () => {
    while (left-- > 0) {
      const start = performance.now();
      try {
        const data = await call(
          method,
          `${path}/${id++}`,
          method === 'POST' ? BODY_OF_100_KB : undefined,
        );
        if (data.id === 7) successes++;
      } catch {
        // It is counted by not being a success.
      }
      latencies.push(performance.now() - start);
    }
  };

  const [cpu, start] = [process.cpuUsage(), performance.now()];
  await Promise.all(Array.from({ length: inFlight }, work));
  const { user, system } = process.cpuUsage(cpu);
  process.send({
    cpuUs: (user + system) / calls,
    ms: performance.now() - start,
    successes,
    latencies,
  });
});
process.on('disconnect', () => process.exit());
process.send('ready');
