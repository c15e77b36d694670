import { NestFactory } from '@nestjs/core';
import { Database } from '#postgres';
import { rpcServer } from '#rpc';
import type { RunningService, Runtime } from '#runtime';
import { keyringOf } from '#secrets';
import { required } from '#settings';
import { DirectoryPublisher } from './directory/publisher.js';
import { rebuildProjection, type RebuildCounts } from './directory/rebuild.js';
import { EventStore } from './event-store/event-store.js';
import { States } from './event-store/projection.js';
import { subscriptionsSchema } from './schema.js';
import { APIS, SubscriptionsModule } from './subscriptions.module.js';
import { rewrapDataKeys, type RotationCounts } from './tenants/master-key.js';

export async function startSubscriptions(runtime: Runtime, listenOn: string): Promise<RunningService> {
  const { settings, log } = runtime;
  const keyring = keyringOf(settings);
  const database = await Database.open(required(settings, 'databaseUrl'), subscriptionsSchema, log);
  // A wrong master key stops the start, before anything is sealed with it.
  await new States(database.source.manager).page('tenant', {}, { limit: 1 }, (tenant) =>
    keyring.dataKeyOf(tenant),
  );

  const app = await NestFactory.createMicroservice(SubscriptionsModule.on(runtime, database, keyring), {
    ...rpcServer(listenOn, APIS, settings),
    ...runtime.nestOptions,
  });
  await app.listen();
  const { chore } = app.get(DirectoryPublisher);
  chore.start();
  return {
    async stop() {
      await app.close();
      await chore.stop();
      await database.close();
    },
  };
}

/** Recreates the projection and the directory topic from the streams. Services may keep running. */
export async function rebuild({
  settings,
  directory,
  producer,
  topics,
  log,
}: Runtime): Promise<RebuildCounts> {
  const database = await Database.open(required(settings, 'databaseUrl'), subscriptionsSchema, log);
  try {
    const counts = await rebuildProjection(database);
    await new DirectoryPublisher(database, directory, producer, topics, log).republish();
    return counts;
  } finally {
    await database.close();
  }
}

/** Moves every tenant from the spare master key to the present one. Services may keep running. */
export async function rotateMasterKey({
  settings,
  directory,
  producer,
  topics,
  log,
}: Runtime): Promise<RotationCounts> {
  const keyring = keyringOf(settings);
  const database = await Database.open(required(settings, 'databaseUrl'), subscriptionsSchema, log);
  try {
    const publisher = new DirectoryPublisher(database, directory, producer, topics, log);
    return await rewrapDataKeys(new EventStore(database, publisher), keyring);
  } finally {
    await database.close();
  }
}
