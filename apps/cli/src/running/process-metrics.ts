import { assertWritable } from '#postgres';
import type { Runtime } from '#runtime';
import { answers, sampled, type Sample } from '#telemetry';
import { coalesced, VERSION } from '#values';
import { watchEventLoop } from './event-loop-delay.js';
import type { ServiceName } from './service-names.js';

/** What every process tells of itself, from before its servers answer. */
export function watchProcess(
  runtime: Runtime,
  services: readonly ServiceName[],
  databaseUrl: string | undefined,
): void {
  watchEventLoop();
  sampled(
    'hookyard_service_ready',
    'Whether the service has started in this process, and holds a current directory.',
    () =>
      services.map((name) => [
        { name, version: VERSION },
        Number(runtime.phase === 'running' && runtime.directory.isFresh),
      ]),
    'name',
    'version',
  );

  // A new connection, as the pool would make. Scrapes share it, so there is never more than one.
  const askPostgres = databaseUrl && coalesced(() => assertWritable(databaseUrl));
  const ask = async (dependency: string, question: Promise<unknown>): Promise<Sample> => [
    { dependency },
    await answers(question),
  ];
  sampled(
    'hookyard_dependency_up',
    'Whether Kafka or PostgreSQL answered this process just now. A read-only PostgreSQL counts as down.',
    () =>
      Promise.all([
        ask('kafka', runtime.kafka.missingTopics([runtime.topics.directory])),
        ...(askPostgres ? [ask('postgres', askPostgres())] : []),
      ]),
    'dependency',
  );
}
