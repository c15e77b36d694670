import { NestFactory } from '@nestjs/core';
import { FastifyAdapter } from '@nestjs/platform-fastify';
import { rpcServer } from '#contracts';
import { keyringOf } from '#directory';
import { KafkaTransport } from '#kafka';
import { Database } from '#postgres';
import type { RunningService, Runtime } from '#runtime';
import { APIS, DeliveryModule } from './delivery.module.js';
import { AlertRelay } from './endpoints/alerts/alert-relay.js';
import { Mailer } from './endpoints/alerts/mailer.js';
import { Handshakes } from './endpoints/handshakes/handshakes.js';
import { HealthMonitor } from './endpoints/health/monitor.js';
import { DELIVERIES } from './intake/intake.controller.js';
import { DELIVERY_ORDER } from './intake/moved-subscriptions.js';
import { Ownership } from './intake/ownership.js';
import { TopicCopies } from './log/erasure/topic-copies.js';
import { Totals } from './log/overview/totals.js';
import { RedriveRunner } from './log/rejections/redrive-runner.js';
import { REJECTIONS } from './log/rejections/rejections.controller.js';
import { Housekeeping } from './log/retention/housekeeping.js';
import { KeyFloors } from './queue/key-floors.js';
import { Writer } from './queue/writer.js';
import { AttemptRelay } from './recovery/attempt-relay.js';
import { JobRunner } from './recovery/jobs/job-runner.js';
import { OutboxRelay } from './recovery/outbox-relay.js';
import { Sweep } from './recovery/sweep.js';
import { RETRY_TIERS } from './recovery/tiers.controller.js';
import { Scheduler } from './scheduling/scheduler.js';
import { deliverySchema } from './schema.js';
import { HttpClient } from './sending/http/http-client.js';

/** How long a stopping process keeps trying to store its last results. */
const STORING_PATIENCE_MS = 10_000;

export async function startDelivery(runtime: Runtime, listenOn: string): Promise<RunningService> {
  const { settings, topics, directory, log } = runtime;
  const keyring = keyringOf(settings);
  const database = await Database.open(settings, deliverySchema, log);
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
  const ownership = app.get(Ownership);
  const strategy = new KafkaTransport(runtime.kafka, {
    consumers: [
      {
        pattern: DELIVERIES,
        group: topics.groups.delivery,
        topics: [topics.deliveries],
        order: DELIVERY_ORDER,
        onPartitionCount: (_, count) => ownership.recount(count),
        onAssignment: (assigned) => ownership.assign(assigned.map(({ partition }) => partition)),
      },
      {
        pattern: RETRY_TIERS,
        group: topics.groups.retry,
        topics: topics.retryTiers.map(({ topic }) => topic),
      },
      { pattern: REJECTIONS, group: topics.groups.rejections, topics: [topics.rejected] },
    ],
    onFatal: runtime.fail,
  });
  const consuming = app.connectMicroservice({ strategy });
  const answering = app.connectMicroservice(rpcServer(listenOn, APIS, settings));
  const outbox = app.get(OutboxRelay);
  const chores = [
    app.get(KeyFloors).chore,
    app.get(Sweep).chore,
    ...app.get(HealthMonitor).chores,
    app.get(AlertRelay).chore,
    ...app.get(Mailer).chores,
    ...app.get(AttemptRelay).chores,
    app.get(JobRunner).chore,
    app.get(TopicCopies).chore,
    app.get(Totals).chore,
    app.get(Handshakes).chore,

    app.get(RedriveRunner).chore,
    ...app.get(Housekeeping).chores,
  ];
  for (const chore of [...chores, outbox.chore]) chore.start();
  await app.startAllMicroservices();

  return {
    /** Hands the partitions over first. The new owner starts at once on all but the requests still open here. */
    async stop() {
      app.get(Scheduler).stop();
      await strategy.close();
      await Promise.all([
        app.get(Writer).finish(STORING_PATIENCE_MS),
        answering.close(),
        ...chores.map((chore) => chore.stop()),
      ]);
      await outbox.chore.stop();
      await outbox
        .relayPage()
        .catch((err: unknown) => log.debug({ err }, 'Left the outbox to the next process'));
      await consuming.close();
      app.get(HttpClient).close();
      await database.close();
    },
  };
}
