import { readdirSync, readFileSync, readlinkSync } from 'node:fs';

export interface Listener {
  pid: number;
  port: number;
  isLoopback: boolean;
}

/** 127.0.0.1, that address as IPv6 shows it, and ::1, in the kernel's spelling. */
const LOOPBACK = /^(0100007F|0{16}FFFF00000100007F|0{24}01000000)$/;
const LISTENING = '0A';

/** Threads, descriptors and processes may end while they are read. */
function unlessGone<T>(read: () => T, otherwise: T): T {
  try {
    return read();
  } catch {
    return otherwise;
  }
}

const namesIn = (folder: string): string[] => unlessGone(() => readdirSync(folder), []);
const textOf = (path: string): string => unlessGone(() => readFileSync(path, 'utf8'), '');

/** The process, and all that it has started. */
export function familyOf(pid: number): number[] {
  const children = namesIn(`/proc/${pid}/task`).flatMap(
    (task) => textOf(`/proc/${pid}/task/${task}/children`).match(/\d+/g) ?? [],
  );
  return [pid, ...children.map(Number).flatMap(familyOf)];
}

/** The TCP ports on which that family listens. */
export function listenersOf(root: number): Listener[] {
  const owners = new Map<string, number>();
  for (const pid of familyOf(root))
    for (const descriptor of namesIn(`/proc/${pid}/fd`))
      owners.set(
        unlessGone(() => readlinkSync(`/proc/${pid}/fd/${descriptor}`), ''),
        pid,
      );
  return (textOf('/proc/net/tcp') + textOf('/proc/net/tcp6')).split('\n').flatMap((row) => {
    const [, local, , state, , , , , , inode] = row.trim().split(/\s+/);
    const pid = owners.get(`socket:[${inode}]`);
    if (state !== LISTENING || pid === undefined) return [];
    const [address, port] = local.split(':');
    return { pid, port: parseInt(port, 16), isLoopback: LOOPBACK.test(address) };
  });
}

export function portsBeyondLoopback(root: number): Set<number> {
  return new Set(listenersOf(root).flatMap(({ port, isLoopback }) => (isLoopback ? [] : port)));
}
