// One replica of an app, in a process of its own. It makes the calls that its parent asks for.
import 'reflect-metadata';
import { HttpService } from '@nestjs/axios';
import { NestFactory } from '@nestjs/core';

const { built, url, options } = JSON.parse(process.argv[2]);
const { HttpKitEvents, HttpKitModule } = await import(`${built}/index.js`);
const { redisStore } = await import(`${built}/integrations/redis/index.js`);

const root = HttpKitModule.forRoot({ ...options, store: redisStore({ url }) });
const app = await NestFactory.createApplicationContext(root, { logger: false });
const api = app.get(HttpService).axiosRef;

app.get(HttpKitEvents).events$.subscribe(({ type }) => {
  if (/^(store-|circuit-open|circuit-closed)/.test(type)) process.send({ event: type });
});
process.on('message', async (paths) => {
  const outcomes = paths.map((path) =>
    api.get(path).then(
      ({ status }) => status,
      ({ status, code }) => status ?? code,
    ),
  );
  process.send({ outcomes: await Promise.all(outcomes) });
});
process.on('disconnect', () => app.close());
process.send({ outcomes: [] });
