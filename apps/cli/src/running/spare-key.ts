import { keyringOf } from '#directory';
import { Database, databaseProblem, isDatabaseAway } from '#postgres';
import { Runtime } from '#runtime';
import type { Settings } from '#settings';
import type { Log } from '#telemetry';
import { SetupError } from '#values';
import { describeExposure, exposureOf } from '../../../subscriptions/src/rekeying/exposure.js';
import { subscriptionsSchema } from '../../../subscriptions/src/schema.js';
import type { Finding } from './checkup.js';
import { explainKafka } from './preconditions.js';

async function spareKeyFinding(runtime: Runtime, database: Database): Promise<Finding> {
  const keyring = keyringOf(runtime.settings);
  const exposure = await exposureOf({
    database,
    browser: runtime.kafka.browser,
    topic: runtime.topics.directory,
    keyring,
    isExposed: (wrapped, tenant) => keyring.isUnderSpare(wrapped, tenant),
  }).catch(explainKafka(runtime));
  const left = describeExposure(exposure);
  if (left === undefined)
    return ['ok', 'Nothing in the tables or on the directory topic opens with the spare master key.'];
  return [
    'warn',
    `The spare master key, or a data key from its time, still opens stored data (${left}). If it has leaked, run "hookyard rotate-master-key --leaked".`,
  ];
}

/** It reads every sealed value, so it runs only while there is a spare key. */
export async function* spareKeyFindings(settings: Settings, log: Log): AsyncGenerator<Finding, void, void> {
  const { masterKey, spareMasterKey, databaseUrl, kafkaBrokers } = settings;
  if (!masterKey || !spareMasterKey || !databaseUrl || !kafkaBrokers) return;
  const runtime = new Runtime(settings, log, kafkaBrokers, () => undefined);
  let database: Database | undefined;
  try {
    database = await Database.open(settings, subscriptionsSchema, log);
    yield await spareKeyFinding(runtime, database);
  } catch (error) {
    const problem = isDatabaseAway(error) ? databaseProblem(databaseUrl, error) : error;
    if (!(problem instanceof SetupError)) throw problem;
    yield ['FAIL', problem.message];
  } finally {
    await database?.close();
    await runtime.close();
  }
}
