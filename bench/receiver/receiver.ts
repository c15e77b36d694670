import { startCommanded } from '../commands.js';
import { loopbackCertificate } from './certificate.js';
import type { Arrivals, Owed } from './ledger.js';
import type { ReceiverCommands } from './server.js';

export interface Receiver {
  pid: number;
  origin: string;
  /** What the product needs in order to trust it. */
  settings: Record<string, string>;
  /** Subscriptions are numbered from 0, and told apart by their path. */
  url: (subscription: number | string) => string;
  open: (round: Owed) => Promise<void>;
  drain: () => Promise<void>;
  summary: (published?: number) => Promise<Arrivals>;
  close: () => Promise<void>;
}

/**
 * Starts the receiver in a process of its own. With `slowHttpsMs`, subscriptions get an HTTPS port that
 * answers after that long. The yardstick never does.
 */
export async function startReceiver({ slowHttpsMs = 0 } = {}): Promise<Receiver> {
  const tls = slowHttpsMs > 0 ? loopbackCertificate() : undefined;
  const { pid, port, ask, close } = await startCommanded<ReceiverCommands>(
    'receiver',
    new URL('server.ts', import.meta.url),
  );
  const origin = `http://127.0.0.1:${port}`;
  const base = tls
    ? `https://127.0.0.1:${await ask('listenSlowly', { ...tls, delayMs: slowHttpsMs })}`
    : origin;

  return {
    pid,
    origin,
    settings: tls ? { NODE_EXTRA_CA_CERTS: tls.file } : {},
    url: (subscription) => `${base}/${subscription}`,
    open: (round) => ask('open', round),
    drain: () => ask('drain'),
    summary: (published) => ask('summary', published),
    close,
  };
}
