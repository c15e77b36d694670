import type { Socket } from 'node:net';
import { BlockedAddressError, ofServer, urlOfServer, type AddressGuard } from '#addresses';
import { ConnectError, type Failure, type Server } from '#destinations';
import { MINUTE, SECOND } from '#values';
import { describeError } from '../http/failure-words.js';
import { Dial, type GuardedConnector } from '../http/guarded-connector.js';
import type { TlsIdentity } from '../http/tls-identity.js';

/** A Kafka cluster needs one for each leader of the topic's partitions. */
const MOST_SOCKETS = 64;
/** A broker only ever confirms, or gives a message back. One that sends more than this beyond what it got is cut off. */
const MOST_SURPLUS = { bytes: 2 * 1024 * 1024, ms: 10 * SECOND };

/** A client library reads in the socket's own events, where what it throws at a garbled answer would end the process. */
function contain(socket: Socket): Socket {
  const emit = socket.emit.bind(socket) as (name: string, ...values: unknown[]) => boolean;
  let [since, surplusThen] = [performance.now(), 0];
  socket.emit = (name: string, ...values: unknown[]): boolean => {
    try {
      if (name === 'data' || name === 'readable') {
        const [now, surplus] = [performance.now(), socket.bytesRead - socket.bytesWritten];
        if (Math.max(0, surplus) - surplusThen > MOST_SURPLUS.bytes) throw new Error('too much');
        if (now - since > MOST_SURPLUS.ms) [since, surplusThen] = [now, Math.max(0, surplus)];
      }
      return emit(name, ...values);
    } catch {
      socket.destroy(new Error('its answer could not be read'));
      return true;
    }
  };
  return socket.on('error', () => undefined).setKeepAlive(true, MINUTE);
}

/** The sockets of one connection to a destination. */
export class GuardedSockets {
  readonly #dials = new Set<Dial>();
  #isClosed = false;

  constructor(
    private readonly guard: AddressGuard,
    private readonly connector: GuardedConnector,
    private readonly identity: TlsIdentity | undefined,
  ) {}

  get count(): number {
    return this.#dials.size;
  }

  async open({ host, isSecure }: Server): Promise<Socket> {
    if (this.#isClosed || this.count >= MOST_SOCKETS)
      throw new ConnectError({
        cause: 'connection',
        message: `It needs more than ${MOST_SOCKETS} connections, which is the limit.`,
      });
    // A cluster may advertise any text.
    if (!/^([\w.-]+|\[[\da-f:.]+\]):\d+$/i.test(host) || !URL.canParse(urlOfServer(host, true)))
      throw new ConnectError({
        cause: 'blocked',
        message: 'It names a broker whose address is no host and port.',
      });
    const dial = new Dial();
    this.#dials.add(dial);
    try {
      const url = new URL(
        urlOfServer(host, isSecure ?? (!!this.identity || !(await this.#takesPlain(host)))),
      );
      const socket = await this.connector.connect(
        { url, identity: this.identity, isHttp2: false, isRaw: true },
        dial,
      );
      socket.once('close', () => this.#dials.delete(dial));
      // A TLS socket's own listeners have to hear of its end.
      dial.sockets.push(socket);
      return contain(socket);
    } catch (error) {
      this.#dials.delete(dial);
      dial.abandon('close');
      const failure = describeError(error as Error, dial.stage, host);
      throw new ConnectError({ ...failure, message: ofServer(failure.message) } as Failure);
    }
  }

  /** What has not left yet never will, so a message that timed out cannot arrive behind later ones. */
  close(): void {
    this.#isClosed = true;
    for (const dial of this.#dials) {
      const socket = dial.stage === 'open' ? dial.sockets.at(-1) : undefined;
      socket?.emit('error', new Error('closed'));
      dial.abandon('reset');
    }
  }

  async #takesPlain(host: string): Promise<boolean> {
    try {
      return (await this.guard.addressesFor(new URL(urlOfServer(host, false)))).length > 0;
    } catch (error) {
      if (error instanceof BlockedAddressError) return false;
      throw error;
    }
  }
}
