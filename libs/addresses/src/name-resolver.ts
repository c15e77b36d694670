import { devNull } from 'node:os';
import type { RecordWithTtl } from 'node:dns';
import { Resolver } from 'node:dns/promises';
import { isIP } from 'node:net';
import { LRUCache } from 'lru-cache';
import { SECOND } from '#values';
import { namesToTry, parseHosts, parseResolvConf, readSystemFile, type SearchRules } from './system-names.js';
import { within } from './within.js';

export interface ResolvedAddress {
  address: string;
  family: 4 | 6;
}

export interface ResolverOptions {
  /** Such as "127.0.0.1:5353". The default is the system's. */
  servers?: string[];
  hostsFile?: string;
  resolvConf?: string;
  /** For one whole lookup, search domains included. */
  timeoutMs?: number;
}

/** A name that gave no address. The message is for the receiver's owner. */
export class NameError extends Error {}

const MAX_TTL = 30 * SECOND;
/** How long the answer for one family waits for the other's. Many senders have no IPv6 route, so A gets longer. */
const WAIT_FOR_AAAA = 100;
const WAIT_FOR_A = 750;
const LOOPBACK = ['127.0.0.1', '::1'];

/** The records of one family, or the c-ares code of why there are none. */
type Answer = RecordWithTtl[] | string;

function answerOf(query: Promise<RecordWithTtl[]>): Promise<Answer> {
  return query.then(
    (records) => (records.length > 0 ? records : 'ENODATA'),
    (error: NodeJS.ErrnoException) => error.code ?? 'EUNKNOWN',
  );
}

function resolved(address: string): ResolvedAddress {
  return { address, family: isIP(address) === 6 ? 6 : 4 };
}

function nameError(host: string, codes: string[]): NameError {
  const failure = codes.find((code) => code !== 'ENOTFOUND' && code !== 'ENODATA');
  if (failure !== undefined) {
    // c-ares reports a socket that it could not open as a server that refused. This throws if no file can be opened.
    if (failure !== 'ETIMEOUT') readSystemFile(devNull);

    const what = failure === 'ETIMEOUT' ? 'got no answer in time' : `failed (${failure})`;
    return new NameError(`The DNS lookup of ${host} ${what}. Check the domain's name servers.`, {
      cause: { code: failure },
    });
  }
  const what = codes.includes('ENODATA') ? 'has no A or AAAA record' : 'was not found';
  return new NameError(`The name ${host} ${what} in DNS. Check its spelling and its DNS records.`);
}

/**
 * Resolves names through c-ares. `dns.lookup` runs on four shared threads, so a few stalled names would
 * delay every other. Node's c-ares calls skip the hosts file and search domains, so those are applied here.
 */
export class NameResolver {
  private readonly dns = new Resolver({ timeout: 2 * SECOND, tries: 4 });
  private readonly cache = new LRUCache<string, ResolvedAddress[]>({ max: 10_000 });
  private readonly inFlight = new Map<string, Promise<ResolvedAddress[]>>();
  private files?: { hosts: Map<string, string[]>; search: SearchRules; readAt: number };
  private closed = false;

  constructor(private readonly options: ResolverOptions = {}) {
    if (options.servers?.length) this.dns.setServers(options.servers);
  }

  /** At least one address, or a NameError. An IP address resolves to itself. */
  async resolve(host: string): Promise<ResolvedAddress[]> {
    if (isIP(host) !== 0) return [resolved(host)];
    const name = host.toLowerCase();
    const known = this.local(name.replace(/\.$/, '')) ?? this.cache.get(name);
    if (known) return known;

    let lookup = this.inFlight.get(name);
    if (!lookup) {
      lookup = this.search(name).finally(() => this.inFlight.delete(name));
      this.inFlight.set(name, lookup);
    }
    return lookup;
  }

  close(): void {
    this.closed = true;
    this.dns.cancel();
  }

  private systemFiles(): NonNullable<NameResolver['files']> {
    const now = performance.now();
    if (!this.files || now - this.files.readAt > MAX_TTL) {
      const { hostsFile = '/etc/hosts', resolvConf = '/etc/resolv.conf' } = this.options;
      const hosts = parseHosts(readSystemFile(hostsFile));
      this.files = { hosts, search: parseResolvConf(readSystemFile(resolvConf)), readAt: now };
    }
    return this.files;
  }

  private local(name: string): ResolvedAddress[] | undefined {
    const isLocalhost = name === 'localhost' || name.endsWith('.localhost');
    return (this.systemFiles().hosts.get(name) ?? (isLocalhost ? LOOPBACK : undefined))?.map(resolved);
  }

  private async search(host: string): Promise<ResolvedAddress[]> {
    const deadline = performance.now() + (this.options.timeoutMs ?? 8 * SECOND);
    const codes: string[] = [];
    for (const name of namesToTry(host, this.systemFiles().search)) {
      if (this.closed) throw nameError(host, ['ECANCELLED']);
      const answers = (await within(deadline - performance.now(), this.ask(name))) ?? ['ETIMEOUT'];
      const records = answers.flatMap((answer) => (typeof answer === 'string' ? [] : answer));
      const failures = answers.filter((answer) => typeof answer === 'string');
      if (records.length > 0) return this.remember(host, records, failures);
      codes.push(...failures);
      // Silence does not say that the name is missing, so a later candidate might be the wrong host.
      if (failures.includes('ETIMEOUT')) throw nameError(host, ['ETIMEOUT']);
    }
    throw nameError(host, codes);
  }

  private async ask(name: string): Promise<Answer[]> {
    const a = answerOf(this.dns.resolve4(name, { ttl: true }));
    const aaaa = answerOf(this.dns.resolve6(name, { ttl: true }));
    const [first, other, wait] = await Promise.race([
      a.then((answer) => [answer, aaaa, WAIT_FOR_AAAA] as const),
      aaaa.then((answer) => [answer, a, WAIT_FOR_A] as const),
    ]);
    const second = await (typeof first === 'string' ? other : within(wait, other));
    return [first, second ?? 'ETIMEOUT'];
  }

  private remember(host: string, records: RecordWithTtl[], failures: string[]): ResolvedAddress[] {
    const addresses = records.map(({ address }) => resolved(address));
    // An answer that lacks a family through a fault is soon asked for again.
    const longest = failures.every((code) => code === 'ENODATA') ? MAX_TTL : SECOND;
    const ttl = Math.min(longest, ...records.map((record) => record.ttl * SECOND));
    if (ttl > 0) this.cache.set(host, addresses, { ttl });
    return addresses;
  }
}
