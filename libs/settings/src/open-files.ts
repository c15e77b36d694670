import { SECOND } from '#values';

/** Kafka, PostgreSQL, the other services, threads and the code itself need about half of this. */
export const LEAST_OPEN_FILES = 256;
/** More connections from clients would only take memory. */
const MOST_CLIENTS = 10_000;
const MOST_OWN = 2048;

/** How a process's open files are shared out. A quarter is left for its own needs, up to `MOST_OWN`, and clients get the rest. */
export interface FileShares {
  limit: number;
  requests: number;
  idleConnections: number;
  clients: number;
}

export function sharesOf(limit: number): FileShares {
  const part = (share: number): number => Math.max(1, Math.floor(limit * share));
  return {
    limit,
    requests: part(3 / 8),
    idleConnections: part(1 / 8),
    clients: Math.min(Math.max(part(1 / 4), part(1 / 2) - MOST_OWN), MOST_CLIENTS),
  };
}

/** The process's limit on open files, which each socket counts against. */
export class OpenFiles {
  shares = sharesOf(Infinity);
  #readAt = -Infinity;

  constructor() {
    this.read();
  }

  /** The limit can be changed from outside. A report takes some milliseconds, so it is read at most once a second. */
  read(): FileShares {
    if (performance.now() - this.#readAt < SECOND) return this.shares;
    this.#readAt = performance.now();
    // Or it would look up the name of every socket's peer.
    Object.assign(process.report, { excludeNetwork: true });
    const { userLimits } = process.report.getReport() as {
      userLimits?: { open_files: { soft: number | string } };
    };
    return (this.shares = sharesOf(Number(userLimits?.open_files.soft) || Infinity));
  }
}

export function tooFewFiles(limit: number): string | undefined {
  if (limit >= LEAST_OPEN_FILES) return undefined;
  return `The limit on open files is ${limit}, and Hookyard needs at least ${LEAST_OPEN_FILES}. Raise it, as by "ulimit -n 65536".`;
}
