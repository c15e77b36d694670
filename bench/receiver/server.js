// The receiver's process. It does the same work for the yardstick as for the product.
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { clock, readMark, SECRET, sign } from '../workload.js';
import { Ledger } from './ledger.js';

/** Checking every signature would take the product's share of the cores. */
const VERIFY_ONE_IN = 100;
const PATIENCE_MS = 20_000;

let ledger = new Ledger({ round: -1, subscriptions: 0, events: 0 });
let requests = 0;

function isSigned(headers, body) {
  const proign = headers['x-proign-signature'];
  if (proign) return proign === `sha256=${createHmac('sha256', SECRET).update(body).digest('hex')}`;
  return headers['webhook-signature'] === sign(headers['webhook-id'], headers['webhook-timestamp'], body);
}

const answering = (delayMs) => (request, response) => {
  const chunks = [];
  request.on('data', (chunk) => chunks.push(chunk));
  request.on('end', () => {
    const body = chunks.length === 1 ? chunks[0] : Buffer.concat(chunks);
    ledger.record(Number(request.url.slice(1)), readMark(body), clock());
    if (requests++ % VERIFY_ONE_IN === 0 && !isSigned(request.headers, body)) ledger.faults.badSignature++;
    if (delayMs > 0) setTimeout(() => response.end(), delayMs);
    else response.end();
  });
};

async function listen(server) {
  server.keepAliveTimeout = 120_000;
  await once(server.listen({ port: 0, host: '127.0.0.1', backlog: 4096 }), 'listening');
  return server.address().port;
}

const commands = {
  listenSlowly: ({ key, cert, delayMs }) => listen(createTlsServer({ key, cert }, answering(delayMs))),
  open(round) {
    ledger = new Ledger(round);
  },
  /** Ends when all has arrived, or nothing new has for a long time. */
  async drain() {
    const since = clock();
    const silentMs = () => (clock() - Math.max(since, ledger.lastArrivalAt)) / 1000;
    while (ledger.distinct < ledger.seen.length && silentMs() < PATIENCE_MS) await sleep(25);
  },
  summary: (published) => ledger.summary(published),
};

process.on('message', async ({ command, argument }) =>
  process.send({ result: await commands[command](argument) }),
);
process.on('disconnect', () => process.exit());
process.send({ port: await listen(createServer(answering(0))) });
