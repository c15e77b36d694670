/**
 * Everything that reaches into kafkajs, whose version is pinned for that reason.
 *
 * We use its Broker class: connections, version negotiation and the coding of requests. Its producer and
 * consumer sit on top of that class and are left out, because they fail a whole request for one partition's
 * error, stall a broker's partitions behind one handler, and cannot interrupt a fetch to rebalance or stop.
 */
import { createRequire } from 'node:module';
import type { Socket } from 'node:net';
import kafkajs from 'kafkajs';
import { clock } from '#values';
import { BrokerError, KafkaUnavailableError } from '../errors.js';
import type { Endpoint } from './endpoint.js';
import { decodeFetch, decodeMetadata, encodeFetch, encodeMetadata } from './messages.js';
import { bearerAuthentication } from './oauth-bearer.js';
import * as offsets from './offsets.js';
import { decodeProduce, encodeProduce } from './produce.js';
import { INVALID_TIMESTAMP, type Broker } from './protocol.js';
import { Writer } from './writer.js';

interface Api {
  key: number;
  version: number;
}
interface Exchange {
  request: { apiName: string; apiKey: number; apiVersion: number; encode(): Promise<unknown> };
  response: { decode(payload: Buffer): unknown; parse(decoded: unknown): unknown };
}
interface Connection {
  send(exchange: Exchange): Promise<unknown>;
  socket: Socket;
  isAuthenticated(): boolean;
  authenticate(): Promise<void>;
  failIfNotConnected(): void;
  nextCorrelationId(): number;
  requestQueue: {
    pending: unknown[];
    push(request: { entry: object; expectResponse: true; sendRequest(): void }): void;
    maybeThrottle(ms: number): void;
    scheduleCheckPendingRequests(): void;
  };
}
interface ConnectionPool {
  pool: [Connection, Connection];
  send(exchange: Exchange): Promise<unknown>;
}
interface ConnectableBroker extends Broker {
  connect(): Promise<void>;
  versions: Record<number, { maxVersion: number } | undefined>;
}
interface ProtocolError {
  type: string;
  retriable: boolean;
  message: string;
}

const require = createRequire(import.meta.url);
const KafkajsBroker = require('kafkajs/src/broker') as new (options: object) => ConnectableBroker;
const KafkajsPool = require('kafkajs/src/network/connectionPool') as new (options: object) => ConnectionPool;
const { createErrorFromCode } = require('kafkajs/src/protocol/error') as {
  createErrorFromCode: (code: number) => ProtocolError;
};

const Decoder = require('kafkajs/src/protocol/decoder') as {
  prototype: { offset: number; buffer: Buffer; readArray(reader: unknown): unknown[] };
};
const { SCRAM } = require('kafkajs/src/broker/saslAuthenticator/scram') as {
  SCRAM: {
    hi(this: void, password: string, salt: Buffer, iterations: number, digest: object): Promise<Buffer>;
  };
};

// A partner's broker chooses these two numbers, and kafkajs would spend any memory and any time that they ask for.
const MOST_ITERATIONS = 65_536;
const { hi } = SCRAM;
SCRAM.hi = (password, salt, iterations, digest) =>
  iterations > MOST_ITERATIONS
    ? Promise.reject(saslRefusal(`SCRAM asks for more than ${MOST_ITERATIONS} iterations`))
    : hi(password, salt, iterations, digest);
const readArray = Reflect.get(Decoder.prototype, 'readArray');
Decoder.prototype.readArray = function (reader) {
  if (this.buffer.readInt32BE(this.offset) > this.buffer.length)
    throw new RangeError('its data ends too early');
  return readArray.call(this, reader);
};

export const { AssignerProtocol, ConfigResourceTypes, ConfigSource } = kafkajs;

const PRODUCE = { key: 0, version: 7 };
const FETCH = { key: 1, version: 11 };
const METADATA = { key: 3, version: 10 };
const COMMIT = { key: 8, version: 6 };
const COMMITTED = { key: 9, version: 5 };
const EPOCH_END = { key: 23, version: 2 };

/** Codes that pass with time, and are newer than kafkajs's table. */
const NEWER_CODES = new Map([
  [89, 'THROTTLING_QUOTA_EXCEEDED'],
  [100, 'UNKNOWN_TOPIC_ID'],
  [103, 'INCONSISTENT_TOPIC_ID'],
]);

/** Their callers read the error codes, which belong to single topics or come with something of use. */
const UNCHECKED = new Set(['Metadata', 'CreateTopics', 'DeleteRecords', 'JoinGroup']);

/** Failures are reported by whoever decides what to do about them. */
const ignore = (): void => undefined;
const silent = { namespace: () => silent, debug: ignore, info: ignore, warn: ignore, error: ignore };

export function brokerError(code: number, detail?: string | null): BrokerError {
  const newer = NEWER_CODES.get(code);
  if (newer) return new BrokerError(newer, true, detail ?? 'The broker asks to try again.');
  const { type, retriable, message } = createErrorFromCode(code);
  return new BrokerError(type, retriable, detail ?? message);
}

function checked<T>({ errorCode, answer }: offsets.Coded<T>): T {
  if (errorCode !== 0) throw brokerError(errorCode);
  return answer;
}

function saslRefusal(reason: string): Error {
  return new (kafkajs.KafkaJSSASLAuthenticationError as new (message: string) => Error)(reason);
}

/** kafkajs wraps a connection that broke during the exchange in the same class, and that is no refusal. */
export function isSaslRefusal(error: Error): boolean {
  if (error instanceof kafkajs.KafkaJSProtocolError) return error.type.includes('SASL');
  return error instanceof kafkajs.KafkaJSSASLAuthenticationError && !/connect/i.test(error.message);
}

/** Turns what kafkajs throws into this lib's errors. Anything else is a bug, and is passed on. */
export function translate(error: unknown, address: string): Error {
  if (error instanceof kafkajs.KafkaJSProtocolError) {
    return new BrokerError(error.type, error.retriable, error.message);
  }
  // The second comes from an open connection whose SASL session could not be renewed.
  if (
    error instanceof kafkajs.KafkaJSConnectionError ||
    error instanceof kafkajs.KafkaJSSASLAuthenticationError
  ) {
    return new KafkaUnavailableError(`Kafka at ${address} cannot be reached. ${error.message}`);
  }
  return error as Error;
}

/** Sends a body that we encoded, without copying it, and gives the answer's. */
async function exchangeBytes(
  connection: Connection,
  clientId: string,
  api: Api,
  body: Buffer,
): Promise<Buffer> {
  if (!connection.isAuthenticated()) await connection.authenticate();
  connection.failIfNotConnected();
  const correlationId = connection.nextCorrelationId();
  const head = Buffer.allocUnsafe(14 + Buffer.byteLength(clientId));
  const writer = new Writer(head).int32(head.length - 4 + body.length);
  writer.int16(api.key).int16(api.version).int32(correlationId).string(clientId);
  const sendRequest = (): void => {
    const { socket } = connection;
    socket.cork();
    socket.write(head);
    socket.write(body);
    socket.uncork();
  };
  const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) => {
    const entry = { correlationId, resolve, reject };
    connection.requestQueue.push({ entry, expectResponse: true, sendRequest });
  });
  return payload;
}

/** A Broker that speaks over the one socket that `open` returns. It never reconnects. */
export async function connectBroker(
  { clientId, sasl }: Endpoint,
  open: (onConnect: () => void) => Socket,
): Promise<Broker> {
  const pool = new KafkajsPool({
    clientId,
    // A copy, since kafkajs writes to it.
    sasl: sasl && {
      ...sasl,
      ...('token' in sasl && { authenticationProvider: bearerAuthentication(sasl, saslRefusal) }),
    },
    logger: silent,
    socketFactory: ({ onConnect }: { onConnect: () => void }) => open(onConnect),
    connectionTimeout: 10_000,
    // Its check for late answers wakes ten times a second on each connection. Callers keep the time.
    enforceRequestTimeout: false,
  });
  const [connection] = pool.pool;

  // With nothing pending, the original re-arms a timer about 850 times a second.
  const queue = connection.requestQueue;
  const schedule = queue.scheduleCheckPendingRequests.bind(queue);
  queue.scheduleCheckPendingRequests = () => {
    if (queue.pending.length > 0) schedule();
  };

  pool.send = async (exchange) => {
    if (!UNCHECKED.has(exchange.request.apiName)) return connection.send(exchange);
    const decode = (payload: Buffer): unknown => exchange.response.decode(payload);
    return connection.send({ ...exchange, response: { decode, parse: (decoded) => decoded } });
  };

  const broker = new KafkajsBroker({ connectionPool: pool, logger: silent, allowAutoTopicCreation: false });
  await broker.connect();
  const exchange = (api: Api, body: Buffer): Promise<Buffer> =>
    exchangeBytes(connection, clientId, api, body);
  const speaks = ({ key, version }: Api): boolean => (broker.versions[key]?.maxVersion ?? -1) >= version;

  // If Kafka refuses one clock's time, the next try has the other's.
  let usesHostTime = false;
  broker.produce = async (request) => {
    const time = usesHostTime ? Date.now() : clock.now();
    const answer = decodeProduce(await exchange(PRODUCE, encodeProduce(request, time)));
    if (answer.partitions.some(({ errorCode }) => errorCode === INVALID_TIMESTAMP))
      usesHostTime = !usesHostTime;
    queue.maybeThrottle(answer.throttleMs);
    return answer;
  };
  broker.fetch = async (request) => {
    if (!speaks(FETCH))
      throw new BrokerError('UNSUPPORTED_VERSION', false, 'Hookyard needs Kafka 2.3 or later.');
    const answer = decodeFetch(await exchange(FETCH, encodeFetch(request)));
    queue.maybeThrottle(answer.throttleMs);
    return answer;
  };
  broker.commit = async (member, positions) =>
    checked(offsets.decodeCommit(await exchange(COMMIT, offsets.encodeCommit(member, positions))));
  broker.committed = async (groupId, partitions) =>
    checked(offsets.decodeCommitted(await exchange(COMMITTED, offsets.encodeCommitted(groupId, partitions))));
  if (speaks(EPOCH_END)) {
    broker.epochEnd = async (question) =>
      checked(offsets.decodeEpochEnd(await exchange(EPOCH_END, offsets.encodeEpochEnd(question))));
  }
  if (speaks(METADATA)) {
    broker.metadata = async (topics) => decodeMetadata(await exchange(METADATA, encodeMetadata(topics)));
  }
  return broker;
}
