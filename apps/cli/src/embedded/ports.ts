import { randomInt } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { SetupError } from '#values';

const handedOut = new Set<number>();

/** The code of the error that listening there gives, if any. */
async function listenError(port: number, host: string): Promise<string | undefined> {
  const server = createServer((socket) => socket.destroy());
  try {
    await once(server.listen(port, host), 'listening');
  } catch (error) {
    return (error as NodeJS.ErrnoException).code ?? String(error);
  }
  await once(server.close(), 'close');
  return undefined;
}

/**
 * A free loopback port. It lies below the range that systems give to outgoing connections, so none
 * of those takes it in the seconds before its server listens, or while that server restarts.
 */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 1000; tries++) {
    const port = randomInt(12_000, 32_000);
    if (handedOut.has(port)) continue;
    handedOut.add(port);
    if ((await listenError(port, '127.0.0.1')) === undefined) return port;
  }
  throw new SetupError('No port between 12000 and 32000 can be opened on 127.0.0.1.');
}

/** `::` stands for every address, also where the kernel has no IPv6. */
export async function listenableHost(host: string): Promise<string> {
  const lacksIpv6 =
    host === '::' && /^(EAFNOSUPPORT|EADDRNOTAVAIL)$/.test((await listenError(0, host)) ?? '');
  return lacksIpv6 ? '0.0.0.0' : host;
}

export async function assertPortFree(port: number, host: string, settingName: string): Promise<void> {
  const code = await listenError(port, host);
  if (code === undefined) return;
  throw new SetupError(
    code === 'EADDRINUSE'
      ? `Port ${port} is already in use. Stop the program that uses it, or set ${settingName} to another port.`
      : `Port ${port} on ${host} cannot be opened (${code}). Check the address, or set ${settingName} to another port.`,
  );
}
