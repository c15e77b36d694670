import { isIP } from 'node:net';
import { invalidField, SECOND } from '#values';
import { NameError, NameResolver, type ResolvedAddress } from './name-resolver.js';
import { parseNetwork, standingOf, type Network } from './networks.js';
import { parseReceiverUrl } from './receiver-url.js';
import { within } from './within.js';

const SAVING_LOOKUP_TIME = 2 * SECOND;
const ASK_OPERATOR = 'or ask the operator to add its network to HOOKYARD_ALLOWED_NETWORKS.';
const PLAIN_HTTP = `Plain http:// is only sent to allowed networks. Use https://, ${ASK_OPERATOR}`;

/** A URL that leads to no address that Hookyard may connect to. The message is for the URL's owner. */
export class BlockedAddressError extends Error {}

/** The URL's host as a socket takes it: an IPv6 address loses its brackets. */
export function hostOf(url: URL): string {
  return url.hostname.startsWith('[') ? url.hostname.slice(1, -1) : url.hostname;
}

/** A server that speaks another protocol is checked and dialled as this URL. */
export function urlOfServer(host: string, isSecure: boolean): string {
  return `${isSecure ? 'https' : 'http'}://${host}/`;
}

/** What was said of such a URL, as it holds for the server. */
export function ofServer(message: string): string {
  return message
    .replace(
      'Plain http:// is only sent to allowed networks. Use https://',
      'Only allowed networks are reached without TLS. Use TLS',
    )
    .replace(/This is not a URL\..*| Write it like .*/, ' Check its host and its port.')
    .replace('HTTPS', 'TLS')
    .replace(/\bURL\b/g, 'address')
    .trim();
}

/** Lets requests go to public addresses over HTTPS, and to the allowed networks over HTTP or HTTPS. */
export class AddressGuard {
  private readonly allowed: Network[];

  constructor(
    allowedNetworks: string[],
    private readonly resolver: NameResolver,
  ) {
    this.allowed = allowedNetworks.map(parseNetwork);
  }

  static of(settings: { allowedNetworks: string[]; dnsServers: string[] | undefined }): AddressGuard {
    return new AddressGuard(settings.allowedNetworks, new NameResolver({ servers: settings.dnsServers }));
  }

  /**
   * Gives the URL to store, or throws a Refusal. This is early advice for the user: a name can change its
   * answer, so the protection is `addressesFor`. That is why an HTTPS name may be saved before it resolves.
   * `inBulk` does not look such names up at all.
   */
  async checkUrl(text: string, maxLength: number, inBulk = false): Promise<string> {
    const { url, spelling } = parseReceiverUrl(text, maxLength);
    const isLocal = isIP(hostOf(url)) || /(^|\.)localhost\.?$/.test(url.hostname);
    if (inBulk && url.protocol === 'https:' && !isLocal) return spelling;
    const addresses = await this.addressesSoFar(url);
    if (addresses.length === 0 && url.protocol === 'http:') {
      throw invalidField('url', `The name ${url.hostname} does not resolve. ${PLAIN_HTTP}`);
    }
    // "localhost" is ::1 as well, and allowing 127.0.0.0/8 should be enough for it.
    if (addresses.some(({ address }) => standingOf(address, this.allowed).kind === 'allowed'))
      return spelling;
    const objection = addresses.map(({ address }) => this.objectionTo(url, address)).find(Boolean);
    if (objection) throw invalidField('url', objection);
    return spelling;
  }

  /**
   * The addresses that a connection for this URL may go to: at least one, or a NameError or a
   * BlockedAddressError. The caller must connect to these very addresses, and never to the name.
   */
  async addressesFor(url: URL): Promise<ResolvedAddress[]> {
    const addresses = await this.resolver.resolve(hostOf(url));
    const objections = addresses.map(({ address }) => this.objectionTo(url, address));
    const open = addresses.filter((_, index) => objections[index] === undefined);
    if (open.length === 0) throw new BlockedAddressError(objections[0]);
    return open;
  }

  private async addressesSoFar(url: URL): Promise<ResolvedAddress[]> {
    try {
      return (await within(SAVING_LOOKUP_TIME, this.resolver.resolve(hostOf(url)))) ?? [];
    } catch (error) {
      if (error instanceof NameError) return [];
      throw error;
    }
  }

  /** Never shows what a name resolved to, which would let a tenant map the operator's network. */
  private objectionTo(url: URL, address: string): string | undefined {
    const standing = standingOf(address, this.allowed);
    if (standing.kind === 'allowed') return undefined;
    if (standing.kind === 'public') return url.protocol === 'https:' ? undefined : PLAIN_HTTP;
    const subject = isIP(hostOf(url)) ? `${url.hostname} is` : `The name ${url.hostname} resolves to`;
    return `${subject} ${standing.what}. Use a public address, ${ASK_OPERATOR}`;
  }
}
