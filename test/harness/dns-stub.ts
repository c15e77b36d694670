import { createSocket, type RemoteInfo } from 'node:dgram';
import { once } from 'node:events';
import { isIP } from 'node:net';
import dnsPacket, { type Answer } from 'dns-packet';

type Records = string[] | 'nxdomain' | 'servfail' | 'stall';

/** Addresses of either family, a fault, or one of those for each record type. The TTL defaults to 0. */
export type DnsScript = Records | { A?: Records; AAAA?: Records; ttl?: number };

const RESPONSE_CODES = { servfail: 2, nxdomain: 3 };

/** Real servers add this to a "no", and it invites resolvers to remember the "no" for an hour. */
const SOA: Answer = {
  type: 'SOA',
  name: 'test',
  ttl: 3600,
  data: { mname: 'ns.test', rname: 'admin.test', minimum: 3600 },
};

/** A DNS server on loopback. A name that it has no script for does not exist. */
export class DnsStub {
  readonly queries: { name: string; type: string }[] = [];
  private readonly scripts = new Map<string, DnsScript>();
  private readonly socket = createSocket('udp4', (message, from) => this.receive(message, from));
  private stalled: [Buffer, RemoteInfo][] = [];

  /** The address to give a resolver, such as "127.0.0.1:5353". */
  get server(): string {
    return `127.0.0.1:${this.socket.address().port}`;
  }

  /** Sets how a name is answered from now on, which goes for its stalled queries too. */
  answer(name: string, script: DnsScript): void {
    this.scripts.set(name, script);
    const stalled = this.stalled;
    this.stalled = [];
    for (const [message, from] of stalled) this.respond(message, from);
  }

  async listen(): Promise<void> {
    await once(this.socket.bind(0, '127.0.0.1'), 'listening');
  }

  async close(): Promise<void> {
    await once(this.socket.close(), 'close');
  }

  private receive(message: Buffer, from: RemoteInfo): void {
    const { name, type } = dnsPacket.decode(message).questions![0]!;
    this.queries.push({ name: name.toLowerCase(), type });
    this.respond(message, from);
  }

  private respond(message: Buffer, from: RemoteInfo): void {
    const { id, questions } = dnsPacket.decode(message);
    const { name, type } = questions![0] as { name: string; type: 'A' | 'AAAA' };
    const script = this.scripts.get(name.toLowerCase()) ?? 'nxdomain';
    const byType = typeof script === 'string' || Array.isArray(script) ? { A: script, AAAA: script } : script;
    const records = byType[type] ?? [];
    if (records === 'stall') {
      this.stalled.push([message, from]);
      return;
    }

    const ttl = 'ttl' in byType ? byType.ttl : 0;
    const addresses = Array.isArray(records) ? records : [];
    const answers = addresses
      .filter((address) => isIP(address) === (type === 'A' ? 4 : 6))
      .map((data): Answer => ({ type, name, ttl, data }));
    const code = Array.isArray(records) ? 0 : RESPONSE_CODES[records];
    const flags = dnsPacket.RECURSION_DESIRED | dnsPacket.RECURSION_AVAILABLE | code;
    const authorities = answers.length === 0 ? [SOA] : [];
    const packet = dnsPacket.encode({ type: 'response', id, flags, questions, answers, authorities });
    this.socket.send(packet, from.port, from.address);
  }
}

export async function startDnsStub(): Promise<DnsStub> {
  const stub = new DnsStub();
  await stub.listen();
  return stub;
}
