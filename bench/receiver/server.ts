// The receiver's process. It does the same work for the yardstick as for the product.
import { createHmac } from 'node:crypto';
import { createServer, type IncomingHttpHeaders, type RequestListener, type Server } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { setTimeout as sleep } from 'node:timers/promises';
import { obey } from '../commands.js';
import { listen } from '../loopback.js';
import { clock, readMark, SECRET, sign } from '../workload.js';
import { Ledger, type Owed } from './ledger.js';

/** Checking every signature would take the product's share of the cores. */
const VERIFY_ONE_IN = 100;
const PATIENCE_MS = 20_000;

let ledger = new Ledger({ round: -1, subscriptions: 0, events: 0 });
let requests = 0;

function isSigned(headers: IncomingHttpHeaders, body: Buffer): boolean {
  const proign = headers['x-proign-signature'];
  if (proign) return proign === `sha256=${createHmac('sha256', SECRET).update(body).digest('hex')}`;
  return (
    headers['webhook-signature'] ===
    sign(String(headers['webhook-id']), String(headers['webhook-timestamp']), body)
  );
}

const answering =
  (delayMs: number): RequestListener =>
  (request, response) => {
    const chunks: Buffer[] = [];
    request.on('data', (chunk: Buffer) => chunks.push(chunk));
    request.on('end', () => {
      const body = chunks.length === 1 ? chunks[0]! : Buffer.concat(chunks);

      let mark = readMark(body);
      do ledger.record(Number(request.url!.slice(1)), mark, clock());
      while ((mark &&= readMark(body, mark.at)));

      if (requests++ % VERIFY_ONE_IN === 0 && !isSigned(request.headers, body)) ledger.faults.badSignature++;
      if (delayMs > 0) setTimeout(() => response.end(), delayMs);
      else response.end();
    });
  };

function serve(server: Server): Promise<number> {
  server.keepAliveTimeout = 120_000;
  return listen(server);
}

const commands = {
  listenSlowly: ({ key, cert, delayMs }: { key: string; cert: string; delayMs: number }) =>
    serve(createTlsServer({ key, cert }, answering(delayMs))),
  open(round: Owed) {
    ledger = new Ledger(round);
  },
  /** Ends when all has arrived, or nothing new has for a long time. */
  async drain() {
    const since = clock();
    const silentMs = () => (clock() - Math.max(since, ledger.lastArrivalAt)) / 1000;
    while (ledger.distinct < ledger.seen.length && silentMs() < PATIENCE_MS) await sleep(25);
  },
  summary: (published?: number) => ledger.summary(published),
};

export type ReceiverCommands = typeof commands;

obey(commands, await serve(createServer(answering(0))));
