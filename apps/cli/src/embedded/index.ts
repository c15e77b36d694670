export { FolderInUseError, lockDataFolder } from './data-folder.js';
export { kafkaClassPath } from './kafka-jars.js';
export { startKafka, type EmbeddedKafka } from './kafka.js';
export { writeOwnersFile } from './owners-file.js';
export { assertPortFree, freePort, listenableHost } from './ports.js';
export { startPostgres } from './postgres.js';
export type { EmbeddedServer } from './server.js';
