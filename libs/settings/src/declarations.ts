import { DAY, HOUR, MINUTE, SECOND } from '#durations';
import * as kinds from './kinds.js';

export interface Declaration<T> {
  /** The variable's name after `HOOKYARD_`. */
  name: string;
  kind: kinds.Kind<T>;
  /** The default, as it would be typed. */
  fallback?: string;
  description: string;
}

function setting<T>(
  name: string,
  kind: kinds.Kind<T>,
  fallback: string,
  description: string,
): Declaration<T> {
  return { name, kind, fallback, description };
}

function optional<T>(name: string, kind: kinds.Kind<T>, description: string): Declaration<T | undefined> {
  return { name, kind, description };
}

const { duration, hostAndPort, key, listOf, network, oneOf, port, size, text, topicName, url, whole } = kinds;

// prettier-ignore
export const DECLARATIONS = {
  dataDir: setting('DATA_DIR', text, '.hookyard', 'Folder for the embedded servers and generated keys.'),
  host: setting('HOST', text, '0.0.0.0', 'Address that `serve` listens on. `dev` always uses 127.0.0.1.'),
  httpPort: setting('HTTP_PORT', port, '8080', 'Public REST API.'),
  grpcPort: setting('GRPC_PORT', port, '8081', 'Public gRPC API.'),
  opsPort: setting('OPS_PORT', port, '9464', '`/healthz`, `/readyz` and `/metrics` of each process.'),
  publicUrl: optional('PUBLIC_URL', url('http', 'https'), 'Base of the links that Hookyard hands out. Default: the listener.'),
  logLevel: setting('LOG_LEVEL', oneOf('debug', 'info', 'warn', 'error'), 'info', 'Least level that is logged.'),

  kafkaBrokers: optional('KAFKA_BROKERS', listOf(hostAndPort), 'Your own Kafka. Default: an embedded broker.'),
  kafkaPort: setting('KAFKA_PORT', port, '9092', 'Port of the embedded broker, on loopback.'),
  topicPrefix: setting('TOPIC_PREFIX', topicName, 'hookyard.', 'Prefix of topics and consumer groups.'),
  eventTopics: setting('EVENT_TOPICS', listOf(topicName), '', 'More topics to read events from.'),
  partitions: optional('PARTITIONS', whole(1, 1000), 'Partitions of `events` and `deliveries` when they are created. Default: 12, or 1 on the embedded broker.'),
  databaseUrl: optional('DATABASE_URL', { ...url('postgres', 'postgresql'), secret: true }, 'Your own PostgreSQL, 15 or later. Default: an embedded server.'),

  adminKey: optional('ADMIN_KEY', key, "The operator's API key. Generated when the servers are embedded."),
  masterKey: optional('MASTER_KEY', key, 'Encrypts secrets at rest. Generated when the servers are embedded.'),
  serviceKey: optional('SERVICE_KEY', key, 'Authenticates calls between services, so that the gateway needs no master key. Default: derived from the master key.'),
  subscriptionsPort: setting('SUBSCRIPTIONS_PORT', port, '8082', 'Internal gRPC port of `subscriptions`, when services run apart.'),
  deliveryPort: setting('DELIVERY_PORT', port, '8083', 'Internal gRPC port of `delivery`, when services run apart.'),
  subscriptionsAddress: optional('SUBSCRIPTIONS_ADDRESS', listOf(hostAndPort), 'Where other services reach `subscriptions`: one name, or several IPv4 addresses. Default: its port on 127.0.0.1.'),
  deliveryAddress: optional('DELIVERY_ADDRESS', listOf(hostAndPort), 'The same for `delivery`.'),
  directoryMaxSilence: setting('DIRECTORY_MAX_SILENCE', duration(2 * SECOND, HOUR), '30s', 'How long a service that cannot read the directory goes on authenticating and sending.'),

  allowedNetworks: setting('ALLOWED_NETWORKS', listOf(network), '', 'Networks where private addresses and plain `http://` are allowed.'),
  dnsServers: optional('DNS_SERVERS', listOf(kinds.matching(/^[\da-f.:[\]]+$/i, 'an IP address, with or without a port')), "Name servers for receivers' hosts. Default: the system's."),
  sendSlots: setting('SEND_SLOTS', whole(16, 65_536), '2048', 'Requests that one delivery process keeps open at once.'),
  sweepInterval: setting('SWEEP_INTERVAL', duration(SECOND / 10, 10 * MINUTE), '5s', 'How often delivery looks for lost retry tickets, lapsed claims and deliveries past `maxAge`.'),
  retention: setting('RETENTION', duration(DAY, 3650 * DAY), '30d', 'How long events and finished deliveries stay in the log, and so how long a repeated event id is recognised.'),
  purgeInterval: setting('PURGE_INTERVAL', duration(SECOND / 10, DAY), '10m', 'How often the log is purged.'),

  maxEventBytes: setting('MAX_EVENT_SIZE', size(16), '1MiB', 'One event, as published.'),
  maxRequestBytes: setting('MAX_REQUEST_SIZE', size(64), '8MiB', 'One publish request.'),
  maxRequestEvents: setting('MAX_REQUEST_EVENTS', whole(1, 10_000), '1000', 'Events in one publish request.'),
  maxJsonDepth: setting('MAX_JSON_DEPTH', whole(4, 1000), '100', "Nesting of an event's data, and of any other request."),
  maxNameLength: setting('MAX_NAME_LENGTH', whole(64, 500), '255', "Characters in an event's `id`, `type` and `key`."),
  maxUrlLength: setting('MAX_URL_LENGTH', whole(64, 8192), '2048', "Characters in a subscription's URL."),
  maxFilterConditions: setting('MAX_FILTER_CONDITIONS', whole(1, 10_000), '100', 'Conditions in a filter.'),
  maxFilterBytes: setting('MAX_FILTER_SIZE', size(1), '64KiB', 'Size of a filter.'),
  maxHeaders: setting('MAX_HEADERS', whole(0, 100), '20', 'Custom headers of a subscription.'),
  maxHeaderBytes: setting('MAX_HEADER_SIZE', size(1), '4KiB', 'Value of one custom header.'),
  maxSubscriptions: setting('MAX_SUBSCRIPTIONS', whole(1, 100_000), '100', 'Subscriptions of a tenant that has no `maxSubscriptions` of its own.'),
  replyReadBytes: setting('REPLY_READ_SIZE', size(16), '64KiB', "How much of a receiver's reply is read."),
  replyKeptBytes: setting('REPLY_KEPT_SIZE', size(1), '4KiB', "How much of a receiver's reply is logged."),
};
