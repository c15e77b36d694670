export { FolderInUseError, lockDataFolder } from './data-folder.js';
export { kafkaClassPath } from './kafka-jars.js';
export { startKafka, type KafkaNode, type KafkaOptions } from './kafka.js';
export { assertPortFree, freePort } from './ports.js';
export { startPostgres, type PostgresOptions } from './postgres.js';
export type { EmbeddedServer, StartOptions } from './server.js';
