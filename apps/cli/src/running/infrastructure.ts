import { randomBytes } from 'node:crypto';
import { rm } from 'node:fs/promises';
import { join } from 'node:path';
import type { Settings } from '#settings';
import { SetupError } from '#values';
import {
  FolderInUseError,
  lockDataFolder,
  startKafka,
  startPostgres,
  type EmbeddedKafka,
  type EmbeddedServer,
} from '../embedded/index.js';
import type { Lifetime } from './lifetime.js';
import { keysFile, readPrivate, writePrivate } from './private-files.js';

type Keys = Pick<Settings, 'adminKey' | 'masterKey'>;
type KafkaAccess = Pick<Settings, 'kafkaBrokers' | 'kafkaSasl' | 'kafkaUsername' | 'kafkaPassword'>;
type Servers = KafkaAccess & Pick<Settings, 'databaseUrl'>;
type Progress = (line: string) => void;

export interface Embedding {
  progress: Progress;
  /** For trying things: the embedded broker asks for no login. */
  isKafkaOpen?: boolean;
}

function accessTo({ brokers, login }: EmbeddedKafka): KafkaAccess {
  return {
    kafkaBrokers: brokers,
    kafkaSasl: login && 'PLAIN',
    kafkaUsername: login?.username,
    kafkaPassword: login?.password,
  };
}

export function kafkaAccessIn({
  kafkaBrokers,
  kafkaSasl,
  kafkaUsername,
  kafkaPassword,
}: KafkaAccess): KafkaAccess {
  return { kafkaBrokers, kafkaSasl, kafkaUsername, kafkaPassword };
}

function serversFile({ dataDir }: Settings): string {
  return join(dataDir, 'servers.json');
}

/** Only keys that are not set are generated, and only those are written down. */
async function generatedKeys(settings: Settings): Promise<Keys> {
  const stored: { adminKey?: string; masterKey?: string } =
    (await readPrivate(keysFile(settings.dataDir))) ?? {};
  const lacking = (['adminKey', 'masterKey'] as const).filter((name) => !settings[name] && !stored[name]);
  for (const name of lacking) stored[name] = randomBytes(24).toString('hex');
  if (lacking.length > 0) await writePrivate(keysFile(settings.dataDir), stored);
  return {
    adminKey: settings.adminKey ?? stored.adminKey,
    masterKey: settings.masterKey ?? stored.masterKey,
  };
}

/** Starts whichever of Kafka and PostgreSQL is not configured, and gives the settings that point at them. */
export async function withEmbeddedServers(
  settings: Settings,
  lifetime: Lifetime,
  { progress, isKafkaOpen }: Embedding,
  /** Runs once the data folder is ours, before anything slow. */
  precheck?: () => Promise<void>,
): Promise<Settings> {
  const { dataDir, kafkaBrokers, databaseUrl } = settings;
  if (kafkaBrokers && databaseUrl) {
    await precheck?.();
    return settings;
  }
  const lock = await lockDataFolder(dataDir);
  lifetime.defer(() => lock.release());
  await precheck?.();
  const keys = databaseUrl ? {} : await generatedKeys(settings);

  const own = async <Server extends EmbeddedServer>(
    name: string,
    starting: Promise<Server>,
  ): Promise<Server> => {
    const server = await lifetime.own(starting);
    const stopped = `The embedded ${name} has stopped. Its log is under ${dataDir}. Start Hookyard again.`;
    void server.exited.then(() => lifetime.fail(new SetupError(stopped)));
    return server;
  };
  const options = { dataDir, progress, signal: lifetime.signal };
  const [kafka, postgres] = await Promise.all([
    kafkaBrokers
      ? undefined
      : own('Kafka', startKafka({ ...options, port: settings.kafkaPort, needsLogin: !isKafkaOpen })),
    databaseUrl ? undefined : own('PostgreSQL', startPostgres({ ...options, processes: settings.processes })),
  ]);
  const servers: Partial<Servers> = {
    ...(kafka && accessTo(kafka)),
    ...(postgres && { databaseUrl: postgres.url }),
  };
  await writePrivate(serversFile(settings), servers);
  lifetime.defer(() => rm(serversFile(settings), { force: true }));
  // No more than can be read side by side, since the lone broker flushes each partition that a write touches.
  const partitions = settings.partitions ?? (kafka ? settings.processes : undefined);
  return { ...settings, ...keys, ...servers, partitions };
}

/** For a command that does one job: if a Hookyard is running on the data folder, its servers are used. */
export async function withAnyServers(
  settings: Settings,
  lifetime: Lifetime,
  progress: Progress,
): Promise<Settings> {
  try {
    return await withEmbeddedServers(settings, lifetime, { progress });
  } catch (error) {
    const running = error instanceof FolderInUseError && (await runningServers(settings));
    if (!running || !running.kafkaBrokers || !running.databaseUrl) throw error;
    return running;
  }
}

/** The settings with the servers and the keys of the Hookyard that runs on the data folder, if one does. */
export async function runningServers(settings: Settings): Promise<Settings> {
  if (settings.kafkaBrokers && settings.databaseUrl) return settings;
  const servers = await readPrivate<Servers>(serversFile(settings));
  const keys = servers?.databaseUrl
    ? await readPrivate<Partial<Keys>>(keysFile(settings.dataDir))
    : undefined;
  return {
    ...settings,
    ...(!settings.kafkaBrokers && servers && kafkaAccessIn(servers)),
    databaseUrl: settings.databaseUrl ?? servers?.databaseUrl,
    adminKey: settings.adminKey ?? keys?.adminKey,
    masterKey: settings.masterKey ?? keys?.masterKey,
  };
}
