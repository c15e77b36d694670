import type { Socket } from 'node:net';
import type { Producer, Topics } from '#kafka';
import type { Log } from '#telemetry';
import type { FieldDeclaration, FieldError } from '#values';

/** Where a subscription delivers to, if not to a URL. Its other members are its kind's fields. */
export interface Destination {
  type: string;
  [field: string]: unknown;
}

export interface DestinationField extends FieldDeclaration {
  /** In the dashboard's form. */
  label: string;
  members?: Record<string, DestinationField>;
  /** It is sealed, and never shown again. */
  secret?: true;
}

/** A server that a destination names. Each passes the address guard. */
export interface Server {
  /** As in a URL, with its port. */
  host: string;
  /** Undefined is TLS, except in the operator's allowed networks. */
  isSecure: boolean | undefined;
}

/** One attempt, rendered and signed. */
export interface Message {
  /** Of a batch, these are its first delivery's. */
  deliveryId: string;
  attemptId: string;
  eventType: string;
  key: string | undefined;
  headers: Record<string, string>;
  body: Buffer;
  at: number;
  timeoutMs: number;
}

/** Tenants read the message. It gives the cause and the remedy, and never quotes a server, which may repeat a secret. */
export interface Failure {
  cause: 'rejected' | 'timeout' | 'dns' | 'connection' | 'tls' | 'blocked' | 'protocol' | 'proxy';
  message: string;
}

export function rejected(message: string): Failure {
  return { cause: 'rejected', message };
}

/** Carries a failure out of `connect`. */
export class ConnectError extends Error {
  constructor(readonly failure: Failure) {
    super(failure.message);
  }
}

export interface HttpRequest {
  url: string;
  method: 'POST' | 'PUT';
  headers: Record<string, string>;
  body: Buffer;
  timeoutMs: number;
}

export interface HttpAnswer {
  status: number;
  headers: Record<string, string | string[] | undefined>;
  /** Its first 4 KiB. */
  body: Buffer;
}

/** The operator's own Kafka. */
export interface OwnKafka {
  topics: Topics;
  producer: Producer;
  brokers: string[];
  modules: string[];
  /** Whether the router takes events from a topic of this name. */
  isRead(topic: string): boolean;
  /** Empty before Kafka 2.8. */
  idOf(topic: string): Promise<string | undefined>;
}

/** A kind's only ways out. Both pass the address guard and the egress proxy. */
export interface Means {
  /** Rejects with a ConnectError. The socket is closed with the connection. */
  open(server: Server): Promise<Socket>;
  request(request: HttpRequest): Promise<HttpAnswer | Failure>;
  own: OwnKafka;
  log: Log;
}

export interface Connection {
  /** Gives nothing once the destination has the message safely. The caller keeps the time. */
  send(message: Message): Promise<Failure | undefined>;
  /** Whether the next message needs a new connection. */
  isBroken?(): boolean;
  close?(): void;
}

export interface Kind<Fields = Destination> {
  title: string;
  /** One sentence for a partner who is choosing. */
  about: string;
  fields: Record<string, DestinationField>;
  /** In place of the dialect's request: its bodies as JSON Lines, or the event as producers write it. */
  form?: 'lines' | 'event';
  /** Where a subscription's defaults differ from a URL's. */
  defaults?: { maxInFlight?: number; batch?: { maxEvents: number } };
  /** Turns fields that have passed their rules into those that are stored. */
  read?(given: Fields): Fields;
  /** What else is wrong with them. */
  errors?(fields: Fields, own: Pick<OwnKafka, 'topics' | 'brokers' | 'isRead'>): FieldError[];
  /** With the field that names each. */
  servers(fields: Fields): (Server & { field: string })[];
  /** Tells it from others, and holds no secret. */
  address(fields: Fields): string;
  /** Load a client library here, by `import()`. A kind without this is fetched from by its partner. */
  connect?(fields: Fields, means: Means): Connection | Promise<Connection>;
}

/** Each kind is only ever given fields that have passed its own rules. */
export function kind<Fields>(definition: Kind<Fields>): Kind {
  return definition as unknown as Kind;
}
