import { NestFactory } from '@nestjs/core';
import { refusalOf, rpcServer } from '#contracts';
import { keyringOf } from '#directory';
import { Database, patiently, serverTime } from '#postgres';
import { Chores, type RunningService, type Runtime } from '#runtime';
import { DirectoryPublisher } from './event-store/directory-publisher.js';
import { EventStore } from './event-store/event-store.js';
import { States } from './event-store/projection.js';
import { rebuildProjection, type RebuildCounts } from './rebuild.js';
import { rekey, type RekeyCounts } from './rekeying/rekey.js';
import { markCompared } from './restoring.js';
import { subscriptionsSchema } from './schema.js';
import { APIS, SubscriptionsModule } from './subscriptions.module.js';
import { rewrapDataKeys, type RotationCounts } from './tenants/master-key.js';

/** The publisher's chore tries again. */
function noneIfOutage(error: unknown): void {
  if (refusalOf(error)?.kind !== 'unavailable') throw error;
}

export async function startSubscriptions(runtime: Runtime, listenOn: string): Promise<RunningService> {
  const { settings, log } = runtime;
  const keyring = keyringOf(settings);
  const database = await Database.open(settings, subscriptionsSchema, log, async (opened) => {
    // A wrong master key stops the start, before anything is sealed with it.
    await new States(opened.manager).page('tenant', {}, { limit: 1 }, (tenant) => keyring.dataKeyOf(tenant));
    await runtime.timekeeper.use((reached) => serverTime(opened, subscriptionsSchema.name, reached));
  });
  const app = await NestFactory.createMicroservice(SubscriptionsModule.on(runtime, database, keyring), {
    ...rpcServer(listenOn, APIS, settings),
    ...runtime.nestOptions,
  });
  await app.get(DirectoryPublisher).prepare().catch(noneIfOutage);
  await app.listen();
  return app;
}

/** Does one job on the streams, beside the services, which may keep running. It must be safe to repeat. */
async function withStreams<Result>(
  runtime: Runtime,
  job: (database: Database, publisher: DirectoryPublisher) => Promise<Result>,
): Promise<Result> {
  const { settings, directory, producer, topics, log } = runtime;
  const database = await Database.open(settings, subscriptionsSchema, log);
  try {
    const publisher = new DirectoryPublisher(
      database,
      directory,
      producer,
      topics,
      keyringOf(settings),
      log,
      new Chores(log),
      runtime,
    );
    return await patiently(settings, log, () => job(database, publisher));
  } finally {
    await database.close();
  }
}

/** Recreates the projection and the directory topic from the streams. What only the topic holds is dropped. */
export function rebuild(runtime: Runtime): Promise<RebuildCounts> {
  return withStreams(runtime, async (database, publisher) => {
    const counts = await rebuildProjection(database);
    await markCompared(database.manager);
    await publisher.republish();
    return counts;
  });
}

/** Moves every tenant from the spare master key to the present one. */
export function rotateMasterKey(runtime: Runtime): Promise<RotationCounts> {
  const keyring = keyringOf(runtime.settings);
  return withStreams(runtime, (database, publisher) =>
    rewrapDataKeys(new EventStore(database, publisher), keyring),
  );
}

/** Gives every tenant that an earlier master key could open a new data key, and leaves nothing under the old ones. */
export function rekeyAfterLeak(runtime: Runtime): Promise<RekeyCounts> {
  return withStreams(runtime, (database, publisher) => rekey(runtime, database, publisher));
}
