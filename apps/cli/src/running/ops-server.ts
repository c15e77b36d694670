import { once } from 'node:events';
import { createServer, type ServerResponse } from 'node:http';
import { register } from 'prom-client';
import type { Settings } from '#settings';
import type { Probes } from './probes.js';

function answer(
  response: ServerResponse,
  status: number,
  body: string,
  type = 'text/plain; charset=utf-8',
): void {
  response.writeHead(status, { 'Content-Type': type }).end(body);
}

/** Probes and metrics. It is up before anything else, and `/healthz` depends on neither Kafka nor PostgreSQL. */
export async function startOpsServer(
  { opsPort, host }: Settings,
  probes: Probes,
): Promise<{ stop(): Promise<void> }> {
  const routes: Record<string, (response: ServerResponse) => Promise<void> | void> = {
    '/healthz': (response) => answer(response, 200, 'alive\n'),
    '/readyz': async (response) => {
      const reason = await probes.whyNotReady();
      answer(response, reason === undefined ? 200 : 503, `${reason ?? 'ready'}\n`);
    },
    '/metrics': async (response) => answer(response, 200, await probes.metrics(), register.contentType),
  };
  const server = createServer((request, response) => {
    const route = routes[request.url!.split('?')[0]!];
    if (route) Promise.resolve(route(response)).catch(() => response.destroy());
    else answer(response, 404, `Try ${Object.keys(routes).join(', ')}.\n`);
  });
  await once(server.listen(opsPort, host), 'listening');
  return {
    async stop() {
      server.close().closeAllConnections();
      await once(server, 'close');
    },
  };
}
