import { KafkaUnavailableError } from '#kafka';
import { migrateSchema } from '#postgres';
import { SetupError } from '#refusals';
import type { Runtime } from '#runtime';
import { required } from '#settings';
import { deliverySchema } from '../../../delivery/src/schema.js';
import { subscriptionsSchema } from '../../../subscriptions/src/schema.js';

function explainKafka({ settings }: Runtime): (error: unknown) => never {
  return (error) => {
    if (!(error instanceof KafkaUnavailableError)) throw error;
    const brokers = required(settings, 'kafkaBrokers').join(', ');
    throw new SetupError(
      `Kafka at ${brokers} cannot be used. ${error.message} Check HOOKYARD_KAFKA_BROKERS and that the brokers are up.`,
    );
  };
}

export async function migrateAll(runtime: Runtime): Promise<void> {
  const { settings, kafka, topics, log } = runtime;
  const migrateTables = async (): Promise<void> => {
    for (const schema of [subscriptionsSchema, deliverySchema])
      await migrateSchema(required(settings, 'databaseUrl'), schema, log);
  };
  await Promise.all([migrateTables(), kafka.ensureTopics(topics.specs()).catch(explainKafka(runtime))]);
}

export async function assertTopicsExist(runtime: Runtime): Promise<void> {
  const names = runtime.topics.specs().map(({ name }) => name);
  const missing = await runtime.kafka.missingTopics(names).catch(explainKafka(runtime));
  if (missing.length > 0)
    throw new SetupError(`These topics are missing: ${missing.join(', ')}. Run "hookyard migrate" first.`);
}
