import { request as requestHttp } from 'node:http';
import { request as requestHttps } from 'node:https';
import { isIP, isIPv6, type Socket } from 'node:net';
import { unescape } from 'node:querystring';
import type { SecureContext } from 'node:tls';
import { hostOf, parseNetwork, standingOf, type Network } from '#addresses';

/** The proxy gave no tunnel. Tenants read the message, so it does not say where the proxy is. */
export class ProxyError extends Error {}

export interface ProxyOptions {
  url: string;
  /** Networks that are reached directly. */
  except: string[];
}

/**
 * Opens tunnels with CONNECT. It asks for an address that the guard has passed, never for a name,
 * which the proxy could resolve to something else.
 */
export class EgressProxy {
  readonly #url: URL;
  readonly #except: Network[];
  readonly #credentials: Record<string, string> = {};

  constructor(
    { url, except }: ProxyOptions,
    private readonly secureContext: SecureContext,
  ) {
    this.#url = new URL(url);
    this.#except = except.map(parseNetwork);
    const { username, password } = this.#url;
    const pair = Buffer.from(`${unescape(username)}:${unescape(password)}`);
    if (username || password) this.#credentials['Proxy-Authorization'] = `Basic ${pair.toString('base64')}`;
  }

  isBypassedFor(address: string): boolean {
    return standingOf(address, this.#except).kind === 'allowed';
  }

  /** Aborting the signal gives up a tunnel that is not open yet. */
  tunnel(address: string, port: number, signal: AbortSignal): Promise<Socket> {
    const target = isIPv6(address) ? `[${address}]:${port}` : `${address}:${port}`;
    const host = hostOf(this.#url);
    const options = {
      host,
      port: this.#url.port,
      method: 'CONNECT',
      path: target,
      headers: { Host: target, ...this.#credentials },
      agent: false,
      signal,
      secureContext: this.secureContext,
      // Node would take the name for the proxy's certificate from the Host header.
      servername: isIP(host) ? '' : host,
    };
    return new Promise((resolve, reject) => {
      const request = (this.#url.protocol === 'https:' ? requestHttps : requestHttp)(options);
      request.on('connect', ({ statusCode = 0 }, socket: Socket) => {
        socket.on('error', () => socket.destroy());
        if (statusCode >= 200 && statusCode < 300) return resolve(socket.setNoDelay(true));
        socket.destroy();
        const remedy =
          statusCode >= 500
            ? 'Check that the receiver is up.'
            : 'Ask the operator to check its rules and credentials.';
        reject(new ProxyError(`The egress proxy answered ${statusCode} in place of connecting. ${remedy}`));
      });
      request.on('error', (cause: NodeJS.ErrnoException) =>
        reject(
          new ProxyError(`The egress proxy could not be used (${cause.code}). Tell the operator.`, { cause }),
        ),
      );
      request.end();
    });
  }
}
