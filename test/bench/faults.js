// What each contender makes of the same seeded faults.
import { quantile, startContender } from './processes.js';

const [BARE, STACK, KIT] = ['bare HttpService', 'axios-retry + opossum + log', 'kit, defaults'];

const RUNS = [
  {
    fault: '20 % of requests fail',
    path: '/flaky',
    calls: 2000,
    inFlight: 32,
    names: [BARE, STACK, KIT],
  },
  {
    fault: 'Full outage',
    path: '/down',
    calls: 1500,
    inFlight: 32,
    names: [BARE, 'axios-retry + log', 'kit, breaker off', STACK, KIT],
  },
  {
    fault: '2 % take 400 ms, not 20',
    path: '/slow',
    calls: 3000,
    inFlight: 16,
    names: [BARE, STACK, 'kit, hedging'],
  },
];

export async function measureFaults(upstream) {
  const rows = [];
  for (const { fault, path, calls, inFlight, names } of RUNS) {
    for (const name of names) {
      const contender = await startContender(name, upstream.origin);
      await upstream.takeCount();
      const { successes, latencies } = await contender.ask({
        method: 'GET',
        path,
        calls,
        inFlight,
        fromId: 0,
      });
      contender.stop();
      const requests = await upstream.takeCount();
      rows.push({
        fault,
        name,
        calls,
        success: successes / calls,
        load: requests / calls,
        p99Ms: quantile(latencies, 0.99),
      });
    }
  }
  return rows;
}
