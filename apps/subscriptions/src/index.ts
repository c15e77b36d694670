import { NestFactory } from '@nestjs/core';
import { Database } from '#postgres';
import { rpcServer } from '#rpc';
import type { RunningService, Runtime } from '#runtime';
import { Keyring } from '#secrets';
import { required } from '#settings';
import { DirectoryPublisher } from './directory/publisher.js';
import { rebuildProjection, type RebuildCounts } from './directory/rebuild.js';
import { States } from './event-store/projection.js';
import { subscriptionsSchema } from './schema.js';
import { APIS, SubscriptionsModule } from './subscriptions.module.js';

export async function startSubscriptions(runtime: Runtime, listenOn: string): Promise<RunningService> {
  const { settings, log } = runtime;
  const keyring = new Keyring(required(settings, 'masterKey'));
  const database = await Database.open(required(settings, 'databaseUrl'), subscriptionsSchema, log);
  // A wrong master key stops the start, before anything is sealed with it.
  await new States(database.source.manager).page('tenant', {}, { limit: 1 }, (tenant) =>
    keyring.dataKeyOf(tenant),
  );

  const app = await NestFactory.createMicroservice(SubscriptionsModule.on(runtime, database, keyring), {
    ...rpcServer(listenOn, APIS),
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
