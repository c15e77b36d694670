import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, type SecureContext } from 'node:tls';

interface PasswordLogin {
  mechanism: 'PLAIN' | 'SCRAM-SHA-256' | 'SCRAM-SHA-512';
  username: string;
  password: string;
}

export interface TokenLogin {
  mechanism: 'OAUTHBEARER';
  /** Called for each login, and again before each session ends. */
  token(this: void): Promise<string>;
  /** Each as `name=value`. */
  extensions?: string[];
}

export type Sasl = PasswordLogin | TokenLogin;

/** How this client presents itself to every broker. */
export interface Endpoint {
  clientId: string;
  tls?: SecureContext;
  sasl?: Sasl;
  /** For a cluster that is not ours: gives a socket that is connected, in place of our dialling. */
  open?(this: void, address: string): Promise<Socket>;
  /** For a question that any broker can answer, with the connecting and the login before it. */
  askTimeoutMs?: number;
}

export function openSocket(address: string, { tls }: Endpoint, onConnect: () => void): Socket {
  const [, host = address, port = 9092] = /^\[?(.+?)\]?:(\d+)$/.exec(address) ?? [];
  const target = { host, port: Number(port) };
  const socket = tls
    ? connectTls({ ...target, secureContext: tls, servername: isIP(host) ? undefined : host }, onConnect)
    : connectTcp(target, onConnect);
  return socket.setNoDelay(true).setKeepAlive(true, 60_000);
}

/** Whether a socket's error says that one side does not accept the other's certificate, or speaks no TLS. */
export function isTlsRefusal({ code = '' }: NodeJS.ErrnoException): boolean {
  return /^ERR_(SSL|TLS)_|CERT|^UNABLE_TO_/.test(code);
}
