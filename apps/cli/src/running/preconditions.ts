import { isForbidden, KafkaRefusedError, KafkaUnavailableError } from '#kafka';
import { DatabaseAwayError } from '#postgres';
import type { Runtime } from '#runtime';
import { pause, SetupError } from '#values';
import { misfitsOf, specsFor, type Misfit } from './topic-fit.js';

class KafkaAwayError extends SetupError {}

const REMINDER_MS = 30_000;

/** Turns Kafka's errors into words for the operator. */
export function explainKafka({ settings }: Runtime): (error: unknown) => never {
  return (error) => {
    const problem = `Kafka cannot be used. ${(error as Error).message}`;
    if (isForbidden(error)) {
      throw new SetupError(
        `${problem} Grant the ACLs in docs/infrastructure.md, or create the topics yourself and set HOOKYARD_CREATE_TOPICS=false.`,
      );
    }
    if (error instanceof KafkaRefusedError) {
      const byToken = settings.kafkaSasl === 'OAUTHBEARER' || settings.kafkaSasl === 'AWS_MSK_IAM';
      const login = byToken
        ? "SASL, and what the broker's log says of the token"
        : 'SASL, _USERNAME and _PASSWORD';
      const suspects = error.layer === 'TLS' ? 'TLS, _CA, _CERT and _KEY' : login;
      throw new SetupError(`${problem} Check HOOKYARD_KAFKA_${suspects}.`);
    }
    if (!(error instanceof KafkaUnavailableError)) throw error;
    throw new KafkaAwayError(
      `${problem} Check that HOOKYARD_KAFKA_BROKERS (${settings.kafkaBrokers?.join(', ')}) are up, and whether they need HOOKYARD_KAFKA_TLS or HOOKYARD_KAFKA_SASL.`,
    );
  };
}

export async function topicMisfits(runtime: Runtime): Promise<Misfit[]> {
  const specs = specsFor(runtime.settings);
  const facts = await runtime.kafka
    .describeTopics(specs.map(({ name }) => name))
    .catch(explainKafka(runtime));
  return misfitsOf(specs, facts);
}

export async function assertTopicsFit(runtime: Runtime): Promise<void> {
  const misfits = await topicMisfits(runtime);
  const fatal = misfits.filter((misfit) => misfit.fatal);
  if (fatal.length > 0) throw new SetupError(fatal.map(({ message }) => message).join('\n'));
  for (const { message } of misfits) runtime.log.warn(message);
}

/**
 * Repeats a step of the start for as long as Kafka or PostgreSQL is away. Exiting would only add a
 * supervisor's back-off to the outage. A fault that needs an operator still ends the start.
 */
export async function outlastOutages(
  step: () => Promise<unknown>,
  signal: AbortSignal,
  report: (reason: string) => void,
): Promise<void> {
  for (let reportedAt = -Infinity; ; await pause(1000, signal)) {
    signal.throwIfAborted();
    try {
      return void (await step());
    } catch (error) {
      if (!(error instanceof KafkaAwayError || error instanceof DatabaseAwayError)) throw error;
      if (performance.now() - reportedAt < REMINDER_MS) continue;
      reportedAt = performance.now();
      report(error.message);
    }
  }
}
