// The benchmark's upstream. It runs in a process of its own, so that its CPU is not counted.
import { createHash } from 'node:crypto';
import { createServer } from 'node:http';

const ORDER = JSON.stringify({
  id: 7,
  status: 'paid',
  total: 42.5,
  items: [{ sku: 'a-1', count: 2 }],
});
const hits = new Map();
let requests = 0;

/** From 0 to 1, by the URL and how often it was asked for, so that every contender meets the same faults. */
function luckOf(url) {
  hits.set(url, (hits.get(url) ?? 0) + 1);
  return (
    createHash('sha256')
      .update(`${url} ${hits.get(url)}`)
      .digest()
      .readUInt32BE() /
    2 ** 32
  );
}

const server = createServer((request, response) => {
  requests++;
  const answer = (status, body = ORDER) => {
    response
      .writeHead(status, { 'content-type': 'application/json', 'content-length': body.length })
      .end(body);
  };
  request.resume().on('end', () => {
    const kind = request.url.split('/')[1];
    if (kind === 'missing') answer(404, '{"error":"no such order"}');
    else if (kind === 'down') answer(503, '{}');
    else if (kind === 'flaky') answer(luckOf(request.url) < 0.2 ? 503 : 200);
    else if (kind === 'slow') setTimeout(answer, luckOf(request.url) < 0.02 ? 400 : 20, 200);
    else answer(200);
  });
});
server.keepAliveTimeout = 600_000;
server.listen(0, '127.0.0.1', () => process.send(`http://127.0.0.1:${server.address().port}`));

process.on('message', () => {
  process.send(requests);
  requests = 0;
  hits.clear();
});
process.on('disconnect', () => process.exit());
