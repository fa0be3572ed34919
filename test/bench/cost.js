// Client CPU per call. Warm contenders take turns in short slices, so that all meet the same noise.
import { quantile, startContender } from './processes.js';

const BARE = 'bare HttpService';
const ALL = [
  ...['raw undici', 'fetch', 'got', BARE, 'bare HttpService, again', 'axios-retry + opossum + log'],
  ...['kit, defaults', 'kit, every policy', 'kit on undici'],
];

export const SCENARIOS = {
  get: {
    title: 'Small JSON GET',
    method: 'GET',
    path: '/orders',
    calls: 1000,
    names: [...ALL, 'kit, 500 routes', 'kit, cache hit'],
  },
  post: { title: '100 kB POST', method: 'POST', path: '/orders', calls: 250, names: ALL },
  404: {
    title: 'GET that gets 404',
    method: 'GET',
    path: '/missing',
    calls: 600,
    names: ALL,
    fails: true,
  },
};
const WARM_UP_SLICES = 20;

export async function measureCost(upstream, { method, path, calls, names, fails }, rounds) {
  const contenders = [];
  for (const name of names)
    contenders.push({ name, slices: [], ...(await startContender(name, upstream.origin)) });

  for (let round = -WARM_UP_SLICES; round < rounds; round++) {
    // The order turns round, so that nobody always follows the same neighbour.
    for (const { name, ask, slices } of round % 2 ? contenders : contenders.toReversed()) {
      await upstream.takeCount();
      const slice = await ask({ method, path, calls, inFlight: 32 });
      const requests = await upstream.takeCount();
      if (
        slice.successes !== (fails ? 0 : calls) ||
        (requests !== calls && name !== 'kit, cache hit')
      ) {
        throw new Error(
          `${name}: ${slice.successes} successes and ${requests} requests for ${calls} calls`,
        );
      }
      if (round >= 0) slices.push(slice);
    }
  }
  contenders.forEach(({ stop }) => stop());

  const meanCpu = (slices) => slices.reduce((sum, { cpuUs }) => sum + cpuUs, 0) / rounds;
  const bare = meanCpu(contenders.find(({ name }) => name === BARE).slices);
  return contenders.map(({ name, slices }) => ({
    name,
    cpuUs: meanCpu(slices),
    ratio: meanCpu(slices) / bare,
    perSecond: (1000 * calls * rounds) / slices.reduce((sum, { ms }) => sum + ms, 0),
    p99Ms: quantile(
      slices.flatMap(({ latencies }) => latencies),
      0.99,
    ),
  }));
}
