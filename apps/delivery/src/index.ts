import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { rpcServer } from '#contracts';
import { keyringOf } from '#directory';
import { KafkaTransport } from '#kafka';
import { Database, serverTime } from '#postgres';
import type { RunningService, Runtime } from '#runtime';
import { APIS, DeliveryModule } from './delivery.module.js';
import { deliverySchema } from './schema.js';

export async function startDelivery(runtime: Runtime, listenOn: string): Promise<RunningService> {
  const { settings, directory, log } = runtime;
  const keyring = keyringOf(settings);
  const database = await Database.open(settings, deliverySchema, log, (opened) =>
    runtime.timekeeper.use((reached) => serverTime(opened, deliverySchema.name, reached)),
  );
  // With a wrong master key nothing could be signed, so the process ends rather than hold partitions.
  const checkMasterKey = (): void => {
    try {
      // All of them, since a rotation that was cut short leaves tenants under both keys.
      for (const tenant of directory.snapshot.tenants()) keyring.dataKeyOf(tenant);
    } catch (error) {
      runtime.fail(error);
    }
  };
  checkMasterKey();
  directory.on('replaced', checkMasterKey);

  // Only an HTTP application can have two transports in Nest. It never listens.
  const app = await NestFactory.create(
    DeliveryModule.on(runtime, database, keyring),
    new FastifyAdapter(),
    runtime.nestOptions,
  );
  app.connectMicroservice({ strategy: app.get(KafkaTransport) });
  app.connectMicroservice(rpcServer(listenOn, APIS, settings));
  await app.init();
  return app.startAllMicroservices();
}
