import 'reflect-metadata';
import { execFileSync } from 'node:child_process';
import { mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { NestFactory } from '@nestjs/core';
import { getHttpServiceToken } from 'nestjs-http-kit';
import { AppModule } from './app.module.js';
import { compare } from './comparison.js';
import { tellStory } from './story.js';
import { heading, logger, say } from './terminal.js';
import { Upstream } from './upstream.js';

const shop = await new Upstream().start();
const logFolder = mkdtempSync(join(tmpdir(), 'http-kit-sample-'));
const app = await NestFactory.create(AppModule.on(shop, logFolder), { logger });
await app.listen(0, '127.0.0.1');

await tellStory(app, shop);

heading('A request to the app is followed to its upstream calls');
const checkout = await fetch(`${await app.getUrl()}/checkout/8`);
const requestId = checkout.headers.get('x-request-id')!;
say(`the app answered ${await checkout.text()}`);

await compare(app.get(getHttpServiceToken('quiet')), shop);
await app.close();
shop.stop();

runCommand('summary');
runCommand('trace', requestId);
rmSync(logFolder, { recursive: true });

/** What `npx nestjs-http-kit` would run in an app that has the package installed. */
function runCommand(...args: string[]): void {
  heading(`nestjs-http-kit ${args.join(' ')} <log folder>`);
  const manifest = new URL(import.meta.resolve('nestjs-http-kit/package.json'));
  const { bin } = JSON.parse(readFileSync(manifest, 'utf8')) as { bin: Record<string, string> };
  const command = fileURLToPath(new URL(bin['nestjs-http-kit']!, manifest));
  execFileSync(process.execPath, [command, ...args, logFolder], { stdio: 'inherit' });
}
