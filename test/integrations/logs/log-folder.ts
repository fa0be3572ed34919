import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { lstatSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { afterEach } from '@jest/globals';
import type { LogRecord } from '../../../lib/interceptors/logging/log-record.js';

/** Far enough ahead that no retention reaches it. */
export const DAY = '2999-03-10';

const folders: string[] = [];
afterEach(() => {
  for (const folder of folders.splice(0)) rmSync(folder, { recursive: true, force: true });
});

/** A folder that lives for one test, with these files in it. */
export function tempFolder(files: Record<string, string | Buffer> = {}): string {
  const folder = mkdtempSync(join(tmpdir(), 'http-kit-logs-'));
  folders.push(folder);
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), content);
  }
  return folder;
}

export function record(fields: Partial<LogRecord> & Record<string, unknown> = {}): LogRecord {
  return {
    v: 1,
    time: `${DAY}T12:00:00.000Z`,
    kind: 'outbound',
    id: 'call-1',
    client: 'default',
    method: 'GET',
    url: 'https://shop.test/orders/7',
    status: 200,
    outcome: 'success',
    durationMs: 10,
    attempts: 1,
    ...fields,
  };
}

export function jsonLines(...records: unknown[]): string {
  return records.map((each) => `${JSON.stringify(each)}\n`).join('');
}

export function filesIn(folder: string): string[] {
  const names = readdirSync(folder, { recursive: true, encoding: 'utf8' });
  return names.filter((name) => !lstatSync(join(folder, name)).isDirectory()).sort();
}

export function recordsIn(folder: string, file = `${DAY}/outbound.jsonl`): any[] {
  const lines = readFileSync(join(folder, file), 'utf8').split('\n');
  return lines.filter(Boolean).map((line) => JSON.parse(line));
}

/** Waits for work in the background that has no event. It gives up when the test would. */
export async function until(holds: () => unknown): Promise<void> {
  for (let tries = 0; !(await holds()); tries++) {
    if (tries > 3000) throw new Error(`Never held: ${holds}`);
    await sleep(10);
  }
}
