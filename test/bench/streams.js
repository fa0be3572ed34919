// Peak memory of a 200 MB streamed upload and download, through the kit with logging of bodies on
// and through plain axios. Run: node test/bench/streams.js
import assert from 'node:assert/strict';
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { cpus } from 'node:os';
import { join } from 'node:path';
import { Readable } from 'node:stream';
import { fileURLToPath, pathToFileURL } from 'node:url';

const BYTES = 200e6;
const CHUNK = 50_000;
const RUNS = 5;
/** When the garbage collector runs differs from run to run. A buffered body would add 200. */
const NOISE_MB = 20;

const self = fileURLToPath(import.meta.url);

/** New memory for each chunk, as from a file, so that whoever keeps the chunks is seen to. */
function* chunks() {
  for (let sent = 0; sent < BYTES; sent += CHUNK) yield Buffer.alloc(CHUNK, 'x');
}
const body = () => Readable.from(chunks(), { objectMode: false });

async function sizeOf(stream) {
  let bytes = 0;
  for await (const chunk of stream) bytes += chunk.length;
  return bytes;
}

const upload = async (api, config) => Number((await api.put('/', body(), config)).data);
const TRANSFERS = {
  'upload, maxRedirects: 0': (api) => upload(api, { maxRedirects: 0 }),
  "upload, axios's defaults": (api) => upload(api),
  download: async (api) => sizeOf((await api.get('/', { responseType: 'stream' })).data),
};

async function upstream() {
  const server = createServer(async (req, res) => {
    if (req.method === 'GET') body().pipe(res);
    else res.end(String(await sizeOf(req)));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send(`http://127.0.0.1:${server.address().port}`);
  process.on('disconnect', () => process.exit());
}

/** Both clients live in the same started app, so that only the path of the call differs. */
async function client(through, transfer, baseURL, build) {
  const { HttpService } = await import('@nestjs/axios');
  const { NestFactory } = await import('@nestjs/core');
  const { default: axios } = await import('axios');
  const { HttpKitModule } = await import(pathToFileURL(join(build, 'index.js')));
  const records = [];
  const logging = { bodies: true, headers: true, sinks: [{ write: (it) => records.push(it) }] };
  const root = HttpKitModule.forRoot({ axios: { baseURL }, logging });
  const app = await NestFactory.createApplicationContext(
    { module: class {}, imports: [root] },
    { logger: false },
  );
  const api = through === 'kit' ? app.get(HttpService).axiosRef : axios.create({ baseURL });

  assert.equal(await TRANSFERS[transfer](api), BYTES);
  assert.equal(records.length, through === 'kit' ? 1 : 0);
  await app.close();
  process.stdout.write(String((process.resourceUsage().maxRSS * 1024) / 1e6));
}

async function compare() {
  const node = (...args) => execFileSync(process.execPath, args, { encoding: 'utf8' });
  const build = node(fileURLToPath(new URL('../../scripts/transpile.js', import.meta.url)));
  const server = fork(self, ['upstream']);
  const [url] = await once(server, 'message');
  const rows = [];
  try {
    for (const transfer of Object.keys(TRANSFERS)) {
      const [plain, kit] = ['axios', 'kit'].map((through) =>
        Array.from({ length: RUNS }, () =>
          Math.round(node(self, 'client', through, transfer, url, build)),
        ).sort((a, b) => a - b),
      );
      const shown = (peaks) => `${peaks[RUNS >> 1]} (${peaks[0]} to ${peaks.at(-1)})`;
      rows.push({
        transfer,
        axios: shown(plain),
        kit: shown(kit),
        difference: kit[RUNS >> 1] - plain[RUNS >> 1],
      });
    }
  } finally {
    server.disconnect();
  }

  console.log(
    `Node ${process.version}, ${cpus()[0].model}. Peak RSS in MB: median (range) of ${RUNS} runs.`,
  );
  console.table(rows);
  if (rows.some(({ difference }) => difference > NOISE_MB)) {
    console.error(`The kit needed over ${NOISE_MB} MB more than plain axios.`);
    process.exitCode = 1;
  }
}

const [role = 'compare', ...args] = process.argv.slice(2);
await { upstream, client, compare }[role](...args);
