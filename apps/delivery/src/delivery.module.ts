import { Module, type DynamicModule, type FactoryProvider } from '@nestjs/common';
import { ModuleRef } from '@nestjs/core';
import { AddressGuard } from '#addresses';
import { endStreams, Services } from '#contracts';
import { Keyring } from '#directory';
import { KafkaTransport } from '#kafka';
import { Database } from '#postgres';
import { Runtime } from '#runtime';
import { Sandbox } from '#transforms';
import { AlertAddresses } from './endpoints/alerts/addresses.api.js';
import { Alerts } from './endpoints/alerts/alerts.js';
import { Mailer } from './endpoints/alerts/mailer.js';
import { Sunsets } from './endpoints/alerts/sunsets.js';
import { HandshakeLinks } from './endpoints/handshakes/handshakes.api.js';
import { Handshakes } from './endpoints/handshakes/handshakes.js';
import { Rounds } from './endpoints/handshakes/rounds.js';
import { Health } from './endpoints/health/health.api.js';
import { HealthMonitor } from './endpoints/health/monitor.js';
import { Arrivals } from './intake/arrivals.js';
import { EventIds } from './intake/event-ids.js';
import { Inbox } from './intake/inbox.js';
import { DELIVERIES, IntakeController } from './intake/intake.controller.js';
import { Intake } from './intake/intake.js';
import { DELIVERY_ORDER } from './intake/moved-subscriptions.js';
import { Ownership } from './intake/ownership.js';
import { ScheduledEvents } from './intake/scheduled-events.js';
import { SetAside } from './intake/set-aside.js';
import { StoredOffsets } from './intake/stored-offsets.js';
import { BacklogGauges } from './log/backlog-gauges.js';
import { DeliveryActions } from './log/delivery-actions.api.js';
import { Eraser } from './log/erasure/eraser.js';
import { Erasures } from './log/erasure/erasures.api.js';
import { Restoring } from './log/erasure/restoring.js';
import { TopicCopies } from './log/erasure/topic-copies.js';
import { Journeys } from './log/journeys/journeys.api.js';
import { Lag } from './log/overview/lag.js';
import { Overviews } from './log/overview/overview.api.js';
import { Totals } from './log/overview/totals.js';
import { Redrives } from './log/rejections/redrives.api.js';
import { Redriving } from './log/rejections/redriving.js';
import { RejectedEvents } from './log/rejections/rejected-events.api.js';
import { REJECTIONS, RejectionsController } from './log/rejections/rejections.controller.js';
import { Housekeeping } from './log/retention/housekeeping.js';
import { DeadDeliveries } from './log/search/dead-deliveries.api.js';
import { DeliveryLog } from './log/search/deliveries.api.js';
import { EventLog } from './log/search/events.api.js';
import { Messages } from './log/search/messages.api.js';
import { SentRequests } from './log/search/sent-requests.js';
import { Stats } from './log/stats/stats.api.js';
import { UsageLog } from './log/stats/usage.api.js';
import { HandedOver } from './pulling/handed-over.js';
import { Owners, Pulls } from './pulling/pulls.api.js';
import { Payloads } from './queue/payloads.js';
import { Requeuing } from './queue/requeuing.js';
import { schedulerProvider } from './queue/scheduler.js';
import { SearchBounds } from './queue/search-bounds.js';
import { SplitCommits } from './queue/split-commits.js';
import { Writer } from './queue/writer.js';
import { AttemptsTopic } from './recovery/attempts-topic.js';
import { DeadLetters } from './recovery/dead-letters.js';
import { JobRunner } from './recovery/jobs/job-runner.js';
import { Jobs } from './recovery/jobs/jobs.api.js';
import { Recoveries } from './recovery/jobs/recoveries.js';
import { ReplayJobs } from './recovery/jobs/replays.api.js';
import { Replays } from './recovery/jobs/replays.js';
import { SendingAgain } from './recovery/jobs/sending-again.js';
import { Starting } from './recovery/jobs/starting.js';
import { WaitingDeliveries } from './recovery/jobs/waiting-deliveries.js';
import { ManualRetries } from './recovery/manual-retries.js';
import { Outbox } from './recovery/outbox.js';
import { OwedCounts } from './recovery/owed.api.js';
import { OwnerRequests } from './recovery/owner-requests.js';
import { Releases } from './recovery/releases.js';
import { Sweep } from './recovery/sweep.js';
import { RETRY_TIERS, TiersController } from './recovery/tiers.controller.js';
import { Offers } from './queue/offers.js';
import { Scheduler } from './scheduling/scheduler.js';
import { Credentials } from './sending/credentials.js';
import { Connections } from './sending/destinations/connections.js';
import { Dispatcher } from './sending/dispatcher.js';
import { HttpClient } from './sending/http/http-client.js';
import { Overtaking } from './sending/overtaking.js';
import { Receivers } from './sending/receivers.js';
import { Sender } from './sending/sender.js';
import { Shapes } from './sending/shapes.js';
import { watchShortages } from './sending/shortages.js';
import { Tokens } from './sending/tokens.js';
import { Transformations } from './sending/transformations.js';
import { RequestPreviews } from './testing/previews.api.js';
import { TestSends } from './testing/test-sends.api.js';

export const APIS = [
  DeliveryLog,
  EventLog,
  EventIds,
  Messages,
  TestSends,
  RequestPreviews,
  HandshakeLinks,
  AlertAddresses,
  Health,
  DeliveryActions,
  ReplayJobs,
  Jobs,
  OwedCounts,
  Erasures,
  Stats,
  UsageLog,
  Overviews,
  Journeys,
  DeadDeliveries,
  RejectedEvents,
  Redrives,
  Owners,
  Pulls,
];

/** How long a stopping process keeps trying to store its last results. */
const STORING_PATIENCE_MS = 10_000;

const consumers: FactoryProvider = {
  provide: KafkaTransport,
  inject: [Runtime, Ownership, Database],
  useFactory: ({ kafka, topics, fail }: Runtime, ownership: Ownership, database: Database) =>
    new KafkaTransport(kafka, {
      consumers: [
        {
          pattern: DELIVERIES,
          group: topics.groups.delivery,
          topics: [topics.deliveries],
          order: DELIVERY_ORDER,
          store: new StoredOffsets(database, topics.groups.delivery, (mark) => ownership.useServer(mark)),
          onPartitionCount: (_, count) => ownership.recount(count),
          onAssignment: (assigned) => ownership.assign(assigned.map(({ partition }) => partition)),
        },
        {
          pattern: RETRY_TIERS,
          group: topics.groups.retry,
          topics: topics.retryTiers.map(({ topic }) => topic),
        },
        {
          pattern: REJECTIONS,
          group: topics.groups.rejections,
          topics: [topics.rejected],
          store: new StoredOffsets(database, topics.groups.rejections),
        },
      ],
      onFatal: fail,
    }),
};

@Module({
  controllers: [IntakeController, TiersController, RejectionsController, ...APIS],
  providers: [
    consumers,
    Ownership,
    Intake,
    ScheduledEvents,
    Releases,
    Shapes,
    Sunsets,
    Arrivals,
    Inbox,
    schedulerProvider,
    Writer,
    SearchBounds,
    Dispatcher,
    SplitCommits,
    SetAside,
    Payloads,
    Sweep,
    Sender,
    Credentials,
    Transformations,
    Receivers,
    Tokens,
    SentRequests,
    Connections,
    Offers,
    HandedOver,
    Handshakes,
    Rounds,
    HealthMonitor,
    Outbox,
    DeadLetters,
    ManualRetries,
    OwnerRequests,
    Requeuing,
    Overtaking,
    JobRunner,
    Starting,
    SendingAgain,
    Replays,
    Recoveries,
    WaitingDeliveries,
    Eraser,
    TopicCopies,
    Restoring,
    AttemptsTopic,
    Alerts,
    Mailer,
    Totals,
    Lag,
    Redriving,
    Housekeeping,
    Services,
    BacklogGauges,
  ],
})
export class DeliveryModule {
  constructor(private readonly providers: ModuleRef) {}

  /** Hands the partitions over first. The new owner starts at once on all but the requests still open here. */
  onModuleDestroy(): Promise<void> {
    this.providers.get(Scheduler).stop();
    this.providers.get(Offers).stop();
    endStreams(this.providers.get(Pulls));
    return this.providers.get(KafkaTransport).close();
  }

  /** The chores have stopped by now. What is left in the outbox is another process's to pass on. */
  async beforeApplicationShutdown(): Promise<void> {
    await this.providers.get(Writer).finish(STORING_PATIENCE_MS);
    await this.providers
      .get(Outbox)
      .relayPage('deliveries')
      .catch(() => undefined);
  }

  onApplicationShutdown(): void {
    this.providers.get(Connections).close();
    this.providers.get(HttpClient).close();
  }

  static on(runtime: Runtime, database: Database, keyring: Keyring): DynamicModule {
    const { settings } = runtime;
    const { extraCa, egressProxy, egressProxyExcept } = settings;
    const guard = AddressGuard.of(settings);
    const client = new HttpClient(guard, settings, {
      maxIdleConnections: () => runtime.openFiles.shares.idleConnections,
      onShortage: watchShortages(runtime),
      ca: extraCa === undefined ? [] : [extraCa],
      proxy: egressProxy === undefined ? undefined : { url: egressProxy, except: egressProxyExcept },
    });
    return {
      module: DeliveryModule,
      providers: [
        ...runtime.providersFor('delivery'),
        { provide: Database, useValue: database },
        { provide: Keyring, useValue: keyring },
        { provide: Sandbox, useValue: new Sandbox(runtime.log) },
        { provide: HttpClient, useValue: client },
        { provide: AddressGuard, useValue: guard },
      ],
    };
  }
}
