import { randomInt } from 'node:crypto';
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { SetupError } from '#values';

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

/** Holds a UDP port for as long as this process lives, unless another process, or this one, already does. */
async function hold(port: number): Promise<boolean> {
  const socket = createSocket('udp4').unref();
  try {
    await once(socket.bind({ port, address: '127.0.0.1', exclusive: true }), 'listening');
    return true;
  } catch {
    socket.close();
    return false;
  }
}

/**
 * A free loopback port, which stays free in the seconds before its server listens, and while that
 * server restarts. It lies below the range that systems give to outgoing connections. It is odd, and
 * the even port below it is held as a reservation, which every caller on the machine respects.
 */
export async function freePort(): Promise<number> {
  for (let tries = 0; tries < 1000; tries++) {
    const port = 2 * randomInt(6000, 16_000) + 1;
    if ((await listenError(port, '127.0.0.1')) === undefined && (await hold(port - 1))) return port;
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
