// Every wait here lasts an hour, so the process ends only if the kit has left no timer behind.
import { pathToFileURL } from 'node:url';
import { HttpService } from '@nestjs/axios';
import { NestFactory } from '@nestjs/core';

const [folder, baseURL, mode] = process.argv.slice(2);
const { HttpKitEvents, HttpKitModule } = await import(pathToFileURL(`${folder}/index.js`).href);

const kit = HttpKitModule.forRoot({
  axios: { baseURL },
  timeout: { attempt: '1h', total: '5h' },
  retry: { backoff: { delay: '1h', maxDelay: '1h', jitter: 'none' } },
  routes: {
    '/limited': { rateLimit: { limit: 1, interval: '1h' } },
    '/cached': { cache: '1h', hedging: '1h' },
  },
});
const app = await NestFactory.createApplicationContext(kit, { logger: false });
const api = app.get(HttpService).axiosRef;
await Promise.all([api.get('/limited'), api.get('/cached')]);

const waiting = [];
if (mode === 'close') {
  waiting.push(...['/limited', '/down'].map((url) => api.get(url).catch(({ code }) => code)));
  await new Promise((inBackoff) => app.get(HttpKitEvents).on('retry', inBackoff));
  await app.close();
}
console.log(JSON.stringify(await Promise.all(waiting)));
