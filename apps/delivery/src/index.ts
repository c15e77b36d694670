import { networkInterfaces } from 'node:os';
import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { hostAndPort } from '#addresses';
import { rpcServer } from '#contracts';
import { keyringOf } from '#directory';
import { KafkaTransport } from '#kafka';
import { Database, serverTime } from '#postgres';
import type { RunningService, Runtime } from '#runtime';
import type { Settings } from '#settings';
import { APIS, DeliveryModule } from './delivery.module.js';
import { Ownership } from './intake/ownership.js';
import { Pulls } from './pulling/pulls.api.js';
import { deliverySchema } from './schema.js';

/** Where others reach a listener on the host of the settings. */
function advertised({ advertisedHost, host }: Settings): string {
  if (advertisedHost ?? (host !== '0.0.0.0' && host !== '::')) return advertisedHost ?? host;
  const own = Object.values(networkInterfaces())
    .flatMap((some) => some ?? [])
    .filter(({ internal, scopeid }) => !internal && !scopeid);
  return (
    (own.find(({ family }) => family === 'IPv4') ?? (host === '::' ? own[0] : undefined))?.address ??
    '127.0.0.1'
  );
}

/** `ownPort` is on the host of the settings, and no other process shares it. It may be that of `listenOn`. */
export async function startDelivery(
  runtime: Runtime,
  listenOn: string,
  ownPort: number,
): Promise<RunningService> {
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
  const own = hostAndPort(settings.host, ownPort);
  if (own !== listenOn) app.connectMicroservice(rpcServer(own, [Pulls], settings));
  app.get(Ownership).address = hostAndPort(advertised(settings), ownPort);
  await app.init();
  return app.startAllMicroservices();
}
