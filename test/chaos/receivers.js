// Runs as a worker thread. On the run's own busy thread it would answer too late, and cause repeats itself.
import { createServer } from 'node:http';
import { connect } from 'node:net';
import { pipeline } from 'node:stream';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { pageOf } from './ledger.js';
import { chance } from './random.js';
import { LATE_ROLES, ROLES } from './roles.js';

/** On a starved machine, accepting an older request could come after its timeout, and so cause a repeat. */
const STALE_MS = 7000;

const ALL_ROLES = { ...ROLES, ...LATE_ROLES };

let requests = 0;
/** The process at the other end of each socket. */
const senders = new WeakMap();

/** Each event is reported as it arrives, with the time at which it will have been accepted, if it is. */
async function receive(request, response) {
  const sent = await json(request);
  const subscription = request.url.slice(1).split('?')[0];
  const role = ALL_ROLES[subscription.split('/')[1]];
  if (!role) {
    parentPort.postMessage({ passing: sent.tenant_id });
    return response.end();
  }

  const body = role.unwrap?.(sent) ?? sent;
  const envelopes = body.events ?? [{ ...body, delivery_id: request.headers['webhook-id'] }];
  const number = ++requests;
  const luck = role.flaky ? chance(workerData.seed, number) : 1;
  const isStale = Date.now() - request.headers['webhook-timestamp'] * 1000 > STALE_MS;
  const isRefused =
    isStale || envelopes.some(({ data }) => (role.hopeless ?? role.refuses)?.(data)) || luck < 0.06;
  const delayMs = luck < 0.16 ? luck * 3000 : 0;
  const at = Date.now();
  const arrivals = envelopes.map(({ id, type, tenant_id: tenant, data, delivery_id: delivery }) => [
    pageOf(data),
    JSON.stringify({
      subscription,
      event: { id, type, tenant, data },
      delivery,
      request: number,
      isMarked: request.headers['hookyard-out-of-order'] === 'true',
      sender: senders.get(request.socket),
      at,
      acceptedAt: isRefused ? undefined : at + delayMs,
    }),
  ]);
  parentPort.postMessage({ arrivals, isStale });

  if (!isRefused) return delayMs > 0 ? sleep(delayMs).then(() => response.end()) : response.end();
  if (luck < 0.01) return response.destroy();
  // Each of these pauses its whole subscription.
  return luck < 0.011 ? response.writeHead(429, { 'Retry-After': '1' }).end() : response.writeHead(500).end();
}

const server = createServer({ keepAliveTimeout: 600_000 }, (request, response) => {
  receive(request, response).catch(() => response.destroy());
});
// It is also the egress proxy, at which each process logs in under its own name. Every tunnel but a broker's ends here.
server.on('connect', ({ headers, url }, socket) => {
  const port = Number(url.split(':')[1]);
  if (port !== workerData.port) {
    const broker = connect(port, '127.0.0.1', () => socket.write('HTTP/1.1 200 OK\r\n\r\n'));
    return pipeline(socket, broker, socket, () => undefined);
  }
  senders.set(socket, atob(headers['proxy-authorization'].split(' ')[1]).split(':')[0]);
  socket.write('HTTP/1.1 200 OK\r\n\r\n');
  server.emit('connection', socket);
});
server.listen({ port: workerData.port, host: '127.0.0.1', backlog: 4096 }, () =>
  parentPort.postMessage('listening'),
);
