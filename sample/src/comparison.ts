import { HttpService } from '@nestjs/axios';
import axios from 'axios';
import { toResult } from 'nestjs-http-kit';
import { heading } from './terminal.js';
import type { Upstream } from './upstream.js';

const CALLS = 500;
const AT_ONCE = 50;

/** Makes the same calls, under the same faults, through a plain service and through the kit's. */
export async function compare(kit: HttpService, shop: Upstream): Promise<void> {
  heading(`Plain HttpService beside the kit, ${CALLS} calls each`);
  const plain = new HttpService(axios.create({ baseURL: shop.url }));
  printRow('fault', 'client', 'success rate', 'requests upstream');
  for (const [fault, isDown] of [
    ['20 % of requests fail', false],
    ['full outage', true],
  ] as const) {
    for (const [client, http] of Object.entries({ plain, kit })) {
      shop.reset();
      shop.isDown = isDown;
      const rate = (100 * (await countSuccesses(http))) / CALLS;
      printRow(fault, client, `${rate.toFixed(1)} %`, String(shop.requests));
    }
  }
  shop.isDown = false;
}

async function countSuccesses(http: HttpService): Promise<number> {
  let [made, successes] = [0, 0];
  const work = async (): Promise<void> => {
    while (made < CALLS) if ((await toResult(http.get(`/lottery/${made++}`))).ok) successes++;
  };
  await Promise.all(Array.from({ length: AT_ONCE }, work));
  return successes;
}

function printRow(fault: string, client: string, rate: string, requests: string): void {
  console.log(
    `  ${fault.padEnd(24)}${client.padEnd(8)}${rate.padStart(12)}${requests.padStart(20)}`,
  );
}
