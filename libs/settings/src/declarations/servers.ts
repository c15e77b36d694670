import { HOUR, SECOND } from '#values';
import { optional, setting } from '../declaration.js';
import { duration, flag, hostAndPort, key, listOf, port, text, topicName, url, whole } from '../kinds.js';

// prettier-ignore
export const SERVERS = {
  kafkaBrokers: optional('KAFKA_BROKERS', listOf(hostAndPort), 'Your own Kafka. Default: an embedded broker.'),
  kafkaPort: setting('KAFKA_PORT', port, '9092', 'Port of the embedded broker, on loopback. Except under `dev`, it asks for a [login](producing.md#logging-in).'),
  topicPrefix: setting('TOPIC_PREFIX', topicName, 'hookyard.', 'Prefix of topics and consumer groups.'),
  eventTopics: setting('EVENT_TOPICS', listOf(topicName), '', 'More topics to read events from.'),
  partitions: optional('PARTITIONS', whole(1, 1000), 'Partitions of `events` and `deliveries` when they are created. Default: 12, or one for each process on the embedded broker.'),
  partitionGrace: setting('PARTITION_GRACE', duration(10 * SECOND, 24 * HOUR), '15m', 'How long your producers may go on with the old count after a topic gains partitions.'),
  replicationFactor: optional('REPLICATION_FACTOR', whole(1, 9), 'Replicas of each topic when it is created. Default: 3, or the number of brokers if that is less.'),
  createTopics: setting('CREATE_TOPICS', flag, 'true', 'With `false`, topics are only checked, never created or changed. `hookyard topics` lists what to make.'),
  databaseUrl: optional('DATABASE_URL', { ...url('postgres', 'postgresql'), secret: true }, 'Your own PostgreSQL, 15 or later. Default: an embedded server.'),
  databaseTimeout: setting('DATABASE_TIMEOUT', duration(SECOND, HOUR), '15s', 'How long a statement may run before PostgreSQL ends it. It may wait a third of that for a lock. Migrations, purges and other long work have only the limit on locks.'),
  adminKey: optional('ADMIN_KEY', key, "The operator's API key. Generated when the servers are embedded."),
  masterKey: optional('MASTER_KEY', key, 'Encrypts secrets at rest. Generated when the servers are embedded.'),
  spareMasterKey: optional('SPARE_MASTER_KEY', key, 'A second master key that only decrypts, for the time of a rotation.'),
  serviceKey: optional('SERVICE_KEY', key, 'Authenticates calls between services, so that the gateway needs no master key. Default: derived from the master key.'),
  subscriptionsPort: setting('SUBSCRIPTIONS_PORT', port, '8082', 'Internal gRPC port of `subscriptions`, when services run apart.'),
  deliveryPort: setting('DELIVERY_PORT', port, '8083', 'Internal gRPC port of `delivery`, when services run apart.'),
  subscriptionsAddress: optional('SUBSCRIPTIONS_ADDRESS', listOf(hostAndPort), 'Where other services reach `subscriptions`: one name, or several IPv4 addresses. Default: its port on 127.0.0.1.'),
  deliveryAddress: optional('DELIVERY_ADDRESS', listOf(hostAndPort), 'The same for `delivery`.'),
  advertisedHost: optional('ADVERTISED_HOST', text, 'Where gateways reach this very `delivery` process, for pulls. Default: `HOOKYARD_HOST`, or if that is every address, the first of this machine.'),
  directoryMaxSilence: setting('DIRECTORY_MAX_SILENCE', duration(2 * SECOND, HOUR), '30s', 'How long a service that cannot read the directory goes on authenticating and sending.'),
};
