import { keyringOf } from '#directory';
import { Database, databaseProblem, inspectServer, isDatabaseAway, POOL_SIZE } from '#postgres';
import { Runtime, usesKafkaTls } from '#runtime';
import { OpenFiles, tooFewFiles, required, variableOf, type SettingName, type Settings } from '#settings';
import { Registry } from '#sources';
import type { Log } from '#telemetry';
import { SetupError } from '#values';
import { States } from '../../../subscriptions/src/event-store/projection.js';
import { subscriptionsSchema } from '../../../subscriptions/src/schema.js';
import { findJava } from '../embedded/java.js';
import { SCHEMAS } from './migrations.js';
import { explainKafka, topicMisfits } from './preconditions.js';

export type Finding = [grade: 'ok' | 'warn' | 'FAIL', sentence: string];

function failure(error: unknown): Finding {
  if (!(error instanceof SetupError)) throw error;
  return ['FAIL', error.message];
}

export function* keyFindings(
  settings: Settings,
  needs: SettingName[],
  mayEmbed: boolean,
): Generator<Finding> {
  // With an embedded database the keys are generated.
  if (mayEmbed && !settings.databaseUrl) return;
  for (const key of ['adminKey', 'masterKey'] as const) {
    if (needs.includes(key) && !settings[key])
      yield ['FAIL', `${variableOf(key)} is not set. Make one with "openssl rand -hex 32".`];
  }
  if (
    needs.includes('adminKey') &&
    !needs.includes('masterKey') &&
    !settings.serviceKey &&
    !settings.masterKey
  )
    yield ['FAIL', 'HOOKYARD_SERVICE_KEY is not set. Give every service the same one.'];
  if (settings.adminKey && settings.adminKey === settings.masterKey)
    yield ['warn', 'The admin key is also the master key. Give HOOKYARD_ADMIN_KEY a value of its own.'];
  if (settings.allowedNetworks.some((network) => network.endsWith('/0')))
    yield ['warn', 'HOOKYARD_ALLOWED_NETWORKS lets tenants reach every private address. Narrow it.'];
}

/** For a process that is started as this one was. */
export function openFilesFinding({ sendSlots }: Settings, sends: boolean): Finding {
  const { limit, requests } = new OpenFiles().read();
  const problem = tooFewFiles(limit);
  if (problem) return ['FAIL', problem];
  if (!sends || requests >= sendSlots) return ['ok', `The limit on open files is ${limit}.`];
  const cause = `The limit on open files is ${limit}, which allows ${requests} of the ${sendSlots} HOOKYARD_SEND_SLOTS.`;
  return ['warn', `${cause} Raise it, as by "ulimit -n 65536".`];
}

export async function* kafkaFindings(
  settings: Settings,
  mayEmbed: boolean,
  log: Log,
): AsyncGenerator<Finding, void, void> {
  let runtime: Runtime | undefined;
  try {
    if (mayEmbed && !settings.kafkaBrokers) {
      await findJava();
      return yield ['ok', 'No Kafka is configured. Java is here to run the embedded one.'];
    }
    runtime = new Runtime(settings, log, required(settings, 'kafkaBrokers'), () => undefined);
    const { kafka, topics } = runtime;
    const misfits = await topicMisfits(runtime);
    yield ['ok', `Kafka answers${usesKafkaTls(settings) ? ' over TLS' : ''}.`];
    const { kafkaSasl } = settings;
    const isLocal = settings.kafkaBrokers?.every((broker) => broker.startsWith('127.0.0.1:'));
    if ((kafkaSasl === 'PLAIN' || kafkaSasl === 'OAUTHBEARER') && !usesKafkaTls(settings) && !isLocal)
      yield [
        'warn',
        `SASL ${kafkaSasl} sends the ${kafkaSasl === 'PLAIN' ? 'password' : 'token'} in the clear. Set HOOKYARD_KAFKA_TLS=true.`,
      ];

    for (const { fatal, message } of misfits) yield [fatal ? 'FAIL' : 'warn', message];
    if (misfits.length === 0) yield ['ok', `All ${topics.specs().length} topics fit.`];
    for (const topic of await kafka.missingTopics(settings.eventTopics).catch(explainKafka(runtime)))
      yield [
        'warn',
        `${topic}, in HOOKYARD_EVENT_TOPICS, is missing or hidden. Create it, or allow Read on it.`,
      ];
    for (const group of Object.values(topics.groups)) {
      if (!(await kafka.mayUseGroup(group).catch(explainKafka(runtime))))
        yield ['FAIL', `This Kafka user may not use the consumer group ${group}. Allow Read on it.`];
    }
  } catch (error) {
    yield failure(error);
  } finally {
    await runtime?.close();
  }
}

/** Only a warning, since all but the records that need the registry go on without it. */
export async function* registryFindings(settings: Settings): AsyncGenerator<Finding, void, void> {
  const registry = new Registry(settings);
  if (!registry.isConfigured) return;
  yield await registry.check().then(
    (): Finding => ['ok', 'The schema registry answers.'],
    (error: Error): Finding => ['warn', error.message],
  );
  await registry.close();
}

async function masterKeyFinding(database: Database, settings: Settings): Promise<Finding> {
  const keyring = keyringOf(settings);
  const tenants = await new States(database.manager).all('tenant');
  const behind = tenants.filter((tenant) => keyring.rewrapped(tenant) !== undefined).length;
  return behind === 0
    ? ['ok', "The master key opens every tenant's secrets."]
    : ['warn', `Tenants still on the spare master key: ${behind}. Run "hookyard rotate-master-key".`];
}

export async function* databaseFindings(
  settings: Settings,
  mayEmbed: boolean,
  log: Log,
): AsyncGenerator<Finding, void, void> {
  if (mayEmbed && !settings.databaseUrl)
    return yield ['ok', 'No PostgreSQL is configured. The embedded one will run.'];
  try {
    const url = required(settings, 'databaseUrl');
    const { version, encrypted, durable, maxConnections } = await inspectServer(url);
    yield ['ok', `PostgreSQL ${version} answers${encrypted ? ' over TLS' : ''}.`];
    if (!durable)
      yield ['warn', 'A crash of PostgreSQL can lose deliveries. Turn fsync and synchronous_commit on.'];
    if (maxConnections < 5 * POOL_SIZE) {
      const need = `each subscriptions or delivery process takes up to ${POOL_SIZE}`;
      yield ['warn', `max_connections is ${maxConnections}, and ${need}. Raise it.`];
    }
    for (const schema of SCHEMAS) {
      const database = await Database.open(settings, schema, log);
      try {
        yield ['ok', `The tables of ${schema.name} are current.`];
        if (schema === subscriptionsSchema && settings.masterKey)
          yield await masterKeyFinding(database, settings);
      } finally {
        await database.close();
      }
    }
  } catch (error) {
    yield failure(isDatabaseAway(error) ? databaseProblem(settings.databaseUrl!, error) : error);
  }
}
