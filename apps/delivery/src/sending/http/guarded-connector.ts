import { connect as connectTcp, isIP, type Socket } from 'node:net';
import { connect as connectTls, TLSSocket, type SecureContext } from 'node:tls';
import { LRUCache } from 'lru-cache';
import { hostOf, type AddressGuard, type ResolvedAddress } from '#addresses';
import { MINUTE, shortageOf } from '#values';
import { EgressProxy, type ProxyOptions } from './egress-proxy.js';
import type { Stage } from './failure-words.js';
import { SecureContexts, type TlsIdentity } from './tls-identity.js';

/** The head start that each address gets before the next is tried beside it (RFC 8305). */
const HEAD_START_MS = 250;
const MAX_ADDRESSES_A_FAMILY = 4;
/** A request counts as one open file. Past this many further ones in the process, an address gives way to the next. */
const MOST_RIVALS = 32;
let rivals = 0;

/** Where a connection goes, as whom, and in which version of HTTP. */
export interface Route {
  url: URL;
  identity: TlsIdentity | undefined;
  isHttp2: boolean;
  /** It is for another protocol than HTTP. */
  isRaw?: true;
}

/** Whole milliseconds for DNS, connecting and TLS, as far as it came. */
export type DialTimes = number[];

/** One try at opening a connection, as its owner watches it and gives it up. */
export class Dial {
  stage: Stage = 'resolving';
  abandoned = false;
  /** The TCP sockets: several while addresses race, then the winner. */
  sockets: Socket[] = [];
  /** Set while a proxy is being asked for a tunnel. */
  tunnelling?: AbortController;
  readonly #times: DialTimes = [];
  #stageStartedAt = performance.now();

  get times(): DialTimes {
    if (this.stage === 'open') return this.#times;
    return [...this.#times, Math.round(performance.now() - this.#stageStartedAt)];
  }

  enter(stage: Stage): void {
    const now = performance.now();
    this.#times.push(Math.round(now - this.#stageStartedAt));
    [this.stage, this.#stageStartedAt] = [stage, now];
  }

  /** A plain close would let the kernel go on sending what it holds of a request. A reset discards that. */
  abandon(how: 'close' | 'reset'): void {
    this.abandoned = true;
    this.tunnelling?.abort();
    for (const socket of this.sockets) {
      // A tunnel through an HTTPS proxy has no TCP socket of its own to reset.
      if (how === 'reset' && socket.readyState === 'open' && !(socket instanceof TLSSocket))
        socket.resetAndDestroy();
      else socket.destroy();
    }
  }
}

function alternateFamilies(addresses: ResolvedAddress[]): string[] {
  const families = [4, 6].map((family) => addresses.filter((each) => each.family === family));
  const rounds = Array.from({ length: MAX_ADDRESSES_A_FAMILY }, (_, n) => families.map((list) => list[n]));
  return rounds.flat().flatMap((each) => each?.address ?? []);
}

/**
 * Node's `autoSelectFamily` drops an address when its head start ends, so it never reaches a distant
 * receiver whose other address is dead. Here the earlier ones stay in the race.
 */
function firstToConnect(addresses: string[], port: number, dial: Dial): Promise<Socket> {
  const race = new Promise<Socket>((resolve, reject) => {
    let timer: NodeJS.Timeout | undefined;
    let firstError: Error | undefined;
    let won = false;
    const onClose = (): void => void (won || tryNext());

    const tryNext = (): void => {
      clearTimeout(timer);
      const host = dial.abandoned ? undefined : addresses.shift();
      if (host === undefined) {
        if (dial.sockets.every((socket) => socket.destroyed)) reject(firstError ?? new Error('abandoned'));
        return;
      }
      const earlier = dial.sockets.findLast((other) => !other.destroyed);
      if (earlier && rivals >= MOST_RIVALS) earlier.removeListener('close', onClose).destroy();
      else if (earlier) {
        rivals++;
        void race.finally(() => rivals--).catch(() => undefined);
      }
      const socket = connectTcp({ host, port, noDelay: true });
      dial.sockets.push(socket);
      timer = setTimeout(tryNext, HEAD_START_MS);
      // An address that was never really tried might have answered.
      socket.on('error', (error) => (firstError = shortageOf(error) ? error : (firstError ?? error)));
      socket.once('close', onClose);
      socket.once('connect', () => {
        won = true;
        clearTimeout(timer);
        for (const other of dial.sockets) if (other !== socket) other.destroy();
        dial.sockets = [socket];
        resolve(socket);
      });
    };
    tryNext();
  });
  return race;
}

/** Tries the addresses in turn. A race would cost the proxy a connection to each. */
async function firstTunnel(
  proxy: EgressProxy,
  addresses: string[],
  port: number,
  dial: Dial,
): Promise<Socket> {
  let firstError: Error | undefined;
  const { signal } = (dial.tunnelling = new AbortController());
  for (const address of addresses) {
    if (dial.abandoned) break;
    try {
      const socket = await proxy.tunnel(address, port, signal);
      dial.tunnelling = undefined;
      dial.sockets = [socket];
      return socket;
    } catch (error) {
      firstError ??= error as Error;
    }
  }
  throw firstError ?? new Error('abandoned');
}

/** Opens sockets, and only to addresses that the guard has just passed. No socket ever resolves a name. */
export class GuardedConnector {
  private readonly contexts: SecureContexts;
  private readonly proxy?: EgressProxy;
  /** By host, port and identity. A resumed session skips the certificate check, so none is kept for long. */
  private readonly sessions = new LRUCache<string, Buffer>({ max: 2000, ttl: 5 * MINUTE });

  constructor(
    private readonly guard: AddressGuard,
    extraCa: string[],
    proxy?: ProxyOptions,
  ) {
    this.contexts = new SecureContexts(extraCa);
    this.proxy = proxy && new EgressProxy(proxy, this.contexts.usual);
  }

  async connect(route: Route, dial: Dial): Promise<Socket> {
    const { url, identity } = route;
    const isSecure = url.protocol === 'https:';
    const addresses = alternateFamilies(await this.guard.addressesFor(url));
    dial.enter('connecting');
    const context = isSecure && identity ? await this.contexts.inTurn(identity, dial) : this.contexts.usual;
    let socket = await this.open(addresses, Number(url.port || (isSecure ? 443 : 80)), dial);
    if (isSecure) {
      dial.enter('handshaking');
      socket = await this.handshake(route, context, socket);
    }
    dial.enter('open');
    return socket;
  }

  private open(addresses: string[], port: number, dial: Dial): Promise<Socket> {
    const { proxy } = this;
    const direct = proxy ? addresses.filter((address) => proxy.isBypassedFor(address)) : addresses;
    return proxy && direct.length === 0
      ? firstTunnel(proxy, addresses, port, dial)
      : firstToConnect(direct, port, dial);
  }

  private handshake(
    { url, identity, isHttp2, isRaw }: Route,
    context: SecureContext,
    tcp: Socket,
  ): Promise<Socket> {
    const host = hostOf(url).replace(/\.$/, '');
    const key = `${url.host} ${identity?.key ?? ''}`;
    return new Promise((resolve, reject) => {
      const socket = connectTls({
        socket: tcp,
        host,
        servername: isIP(host) ? undefined : host,
        secureContext: context,
        session: this.sessions.get(key),
        rejectUnauthorized: true,
        ALPNProtocols: isRaw ? undefined : [isHttp2 ? 'h2' : 'http/1.1'],
      });
      // Only a full handshake stores its session: a chain of resumed ones would outlive the certificate.
      socket.on('session', (fresh) => socket.isSessionReused() || this.sessions.set(key, fresh));
      socket.once('secureConnect', () => resolve(socket));
      socket.once('close', () => reject(new Error('closed during the handshake')));
      socket.on('error', (error: Error) => {
        if (!socket.authorized) this.sessions.delete(key);
        reject(error);
      });
    });
  }
}
