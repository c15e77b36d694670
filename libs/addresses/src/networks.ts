import { isIP } from 'node:net';
import ipaddr from 'ipaddr.js';

type Address = ipaddr.IPv4 | ipaddr.IPv6;
export type Network = [Address, number];

/** Where an address stands. `what` completes the sentence "It is ...". */
export type Standing = { kind: 'allowed' } | { kind: 'public' } | { kind: 'closed'; what: string };

const GLOBAL_UNICAST = ipaddr.IPv6.parseCIDR('2000::/3');
const NAT64 = ipaddr.IPv6.parseCIDR('64:ff9b::/96');
/** In public space, but on Azure it is the agent of the machine's own host. */
const AZURE_HOST_AGENT = '168.63.129.16';

const RANGE_WORDS: Record<string, string> = {
  loopback: 'a loopback address',
  private: 'a private address',
  uniqueLocal: 'a private address',
  carrierGradeNat: 'a private address',
  linkLocal: 'a link-local address',
  multicast: 'a multicast address',
  '6to4': 'a 6to4 tunnel address',
  teredo: 'a Teredo tunnel address',
};

/** Reads standard notation only: ipaddr.js alone would take "10.1" and "010.0.0.1" too. */
function parseAddress(text: string): Address | undefined {
  const family = isIP(text);
  if (family === 0 || text.includes('%')) return undefined;
  if (family === 4) return ipaddr.IPv4.parse(text);
  // ipaddr.js reads "::1.2.3.4" as "::ffff:1.2.3.4", which a socket does not. URL rewrites it in hex.
  return ipaddr.IPv6.parse(new URL(`http://[${text}]`).hostname.slice(1, -1));
}

function readNetwork(cidr: string): Network | string {
  const quoted = JSON.stringify(cidr);
  const [, base = '', prefix] = /^([^/]*)(?:\/(\d{1,3}))?$/.exec(cidr) ?? [];
  const address = parseAddress(base);
  if (!address) return `${quoted} is not a network. Write it like 10.0.0.0/8, 192.168.1.7 or fd00::/8.`;
  if (address.range() === 'ipv4Mapped') return `${quoted} is an IPv4 network in IPv6 form. Write it as IPv4.`;
  const width = address.kind() === 'ipv4' ? 32 : 128;
  const bits = prefix === undefined ? width : Number(prefix);
  return bits > width ? `${quoted} has too long a prefix. Use /0 to /${width}.` : [address, bits];
}

/** What is wrong with a CIDR, if anything. A bare address is a network of one. */
export function networkProblem(cidr: string): string | undefined {
  const network = readNetwork(cidr);
  return typeof network === 'string' ? network : undefined;
}

export function parseNetwork(cidr: string): Network {
  const network = readNetwork(cidr);
  if (typeof network === 'string') throw new Error(network);
  return network;
}

function lastFourBytes(address: Address): Address {
  return ipaddr.fromByteArray(address.toByteArray().slice(12));
}

function whyNotPublic(address: Address): string | undefined {
  const isV6 = address instanceof ipaddr.IPv6;
  // An IPv6-only host reaches every IPv4 receiver through NAT64, so the address inside decides.
  if (isV6 && address.match(NAT64)) return whyNotPublic(lastFourBytes(address));
  const range = address.range();
  const isGlobal = isV6 ? address.match(GLOBAL_UNICAST) : address.toString() !== AZURE_HOST_AGENT;
  return range === 'unicast' && isGlobal ? undefined : (RANGE_WORDS[range] ?? 'a reserved address');
}

export function standingOf(text: string, allowed: Network[]): Standing {
  const parsed = parseAddress(text);
  if (!parsed) return { kind: 'closed', what: 'an unroutable address' };
  const address = parsed.range() === 'ipv4Mapped' ? lastFourBytes(parsed) : parsed;
  const isAllowed = allowed.some(
    ([base, bits]) => base.kind() === address.kind() && address.match(base, bits),
  );
  if (isAllowed) return { kind: 'allowed' };
  const what = whyNotPublic(address);
  return what === undefined ? { kind: 'public' } : { kind: 'closed', what };
}

export function hostAndPort(host: string, port: number): string {
  return host.includes(':') ? `[${host}]:${port}` : `${host}:${port}`;
}
