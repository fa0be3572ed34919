import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:http';
import { createRequire } from 'node:module';
import type { AddressInfo } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { GetObjectCommand, ListObjectsCommand, S3Client } from '@aws-sdk/client-s3';
import { afterEach } from '@jest/globals';

const S3rver = createRequire(import.meta.url)('s3rver');

// The made-up pair that s3rver accepts.
const CREDENTIALS = { accessKeyId: 'S3RVER', secretAccessKey: 'S3RVER' };

process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED = 'true';

/** What becomes of a request: it is served, reset, never answered, or refused with a status. */
export type Fate = 'serve' | 'reset' | 'hang' | number;

export interface S3Server {
  endpoint: string;
  bucket: string;
  /** Knows only this server, and makes one attempt. */
  client: S3Client;
  /** The whole environment for a child process whose SDK must look nowhere else. */
  env: Record<string, string>;
  /** The methods of the requests so far. */
  requests: string[];
  /** Decides on each request, apart from those of `objects()`. */
  fate: (method: string) => Fate;
  /** The text of every object, by key. */
  objects(): Promise<Record<string, string>>;
}

const closers: (() => Promise<void>)[] = [];
afterEach(() => Promise.all(closers.splice(0).map((close) => close())));

/** A real S3-compatible server on loopback with one empty bucket, which lives for one test. */
export async function startS3(): Promise<S3Server> {
  const bucket = 'logs';
  const directory = mkdtempSync(join(tmpdir(), 'http-kit-s3-'));
  const configureBuckets = [{ name: bucket }];
  const s3rver = new S3rver({ directory, configureBuckets, silent: true, vhostBuckets: false });
  await s3rver.configureBuckets();
  const serve = s3rver.callback();

  const front = createServer((req, res) => {
    s3.requests.push(req.method!);
    const fate = s3.fate(req.method!);
    if (fate === 'serve') serve(req, res);
    else if (fate === 'reset') req.socket.destroy();
    else if (fate !== 'hang') res.writeHead(fate).end();
  });
  const back = createServer(serve);
  const [endpoint, backEndpoint] = await Promise.all(
    [front, back].map(async (server) => {
      await once(server.listen(0, '127.0.0.1'), 'listening');
      return `http://127.0.0.1:${(server.address() as AddressInfo).port}`;
    }),
  );
  const reader = clientOf(backEndpoint!);

  const s3: S3Server = {
    endpoint: endpoint!,
    bucket,
    client: clientOf(endpoint!),
    env: {
      AWS_ACCESS_KEY_ID: CREDENTIALS.accessKeyId,
      AWS_SECRET_ACCESS_KEY: CREDENTIALS.secretAccessKey,
      AWS_CONFIG_FILE: join(directory, 'none'),
      AWS_SHARED_CREDENTIALS_FILE: join(directory, 'none'),
      AWS_EC2_METADATA_DISABLED: 'true',
      AWS_MAX_ATTEMPTS: '1',
    },
    requests: [],
    fate: () => 'serve',
    async objects() {
      const { Contents = [] } = await reader.send(new ListObjectsCommand({ Bucket: bucket }));
      const objects: Record<string, string> = {};
      for (const { Key } of Contents) {
        const { Body } = await reader.send(new GetObjectCommand({ Bucket: bucket, Key }));
        objects[Key!] = await Body!.transformToString();
      }
      return objects;
    },
  };

  closers.push(async () => {
    for (const client of [s3.client, reader]) client.destroy();
    for (const server of [front, back]) {
      server.closeAllConnections();
      await new Promise((closed) => server.close(closed));
    }
    s3rver.logger.exceptions.unhandle();
    s3rver.logger.close();
    rmSync(directory, { recursive: true, force: true });
  });
  return s3;
}

function clientOf(endpoint: string): S3Client {
  return new S3Client({
    endpoint,
    region: 'us-east-1',
    credentials: CREDENTIALS,
    forcePathStyle: true,
    defaultsMode: 'standard',
    maxAttempts: 1,
  });
}
