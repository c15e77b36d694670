import { Module, type DynamicModule } from '@nestjs/common';
import { AddressGuard } from '#addresses';
import { Services } from '#contracts';
import { Keyring } from '#directory';
import { Database } from '#postgres';
import type { Runtime } from '#runtime';
import { Sandbox } from '#transforms';
import { AlertAddresses } from './endpoints/alerts/addresses.api.js';
import { AlertRelay } from './endpoints/alerts/alert-relay.js';
import { Mailer } from './endpoints/alerts/mailer.js';
import { HandshakeLinks } from './endpoints/handshakes/handshakes.api.js';
import { Handshakes } from './endpoints/handshakes/handshakes.js';
import { Rounds } from './endpoints/handshakes/rounds.js';
import { Health } from './endpoints/health/health.api.js';
import { HealthMonitor } from './endpoints/health/monitor.js';
import { Arrivals } from './intake/arrivals.js';
import { EventIds } from './intake/event-ids.js';
import { Inbox } from './intake/inbox.js';
import { IntakeController } from './intake/intake.controller.js';
import { Intake } from './intake/intake.js';
import { Ownership } from './intake/ownership.js';
import { SetAside } from './intake/set-aside.js';
import { BacklogGauges } from './log/backlog-gauges.js';
import { DeliveryActions } from './log/delivery-actions.api.js';
import { Eraser } from './log/erasure/eraser.js';
import { Erasures } from './log/erasure/erasures.api.js';
import { TopicCopies } from './log/erasure/topic-copies.js';
import { Journeys } from './log/journeys/journeys.api.js';
import { Lag } from './log/overview/lag.js';
import { Overviews } from './log/overview/overview.api.js';
import { Totals } from './log/overview/totals.js';
import { RedriveRunner } from './log/rejections/redrive-runner.js';
import { Redrives } from './log/rejections/redrives.api.js';
import { RejectedEvents } from './log/rejections/rejected-events.api.js';
import { RejectionsController } from './log/rejections/rejections.controller.js';
import { Housekeeping } from './log/retention/housekeeping.js';
import { DeadDeliveries } from './log/search/dead-deliveries.api.js';
import { DeliveryLog } from './log/search/deliveries.api.js';
import { EventLog } from './log/search/events.api.js';
import { Messages } from './log/search/messages.api.js';
import { SentRequests } from './log/search/sent-requests.js';
import { Stats } from './log/stats/stats.api.js';
import { KeyFloors } from './queue/key-floors.js';
import { Payloads } from './queue/payloads.js';
import { Requeuing } from './queue/requeuing.js';
import { schedulerProvider } from './queue/scheduler.js';
import { SplitCommits } from './queue/split-commits.js';
import { Writer } from './queue/writer.js';
import { AttemptRelay } from './recovery/attempt-relay.js';
import { JobRunner } from './recovery/jobs/job-runner.js';
import { Jobs } from './recovery/jobs/jobs.api.js';
import { Recoveries } from './recovery/jobs/recoveries.js';
import { ReplayJobs } from './recovery/jobs/replays.api.js';
import { Replays } from './recovery/jobs/replays.js';
import { SendingAgain } from './recovery/jobs/sending-again.js';
import { Starting } from './recovery/jobs/starting.js';
import { WaitingDeliveries } from './recovery/jobs/waiting-deliveries.js';
import { ManualRetries } from './recovery/manual-retries.js';
import { OutboxRelay } from './recovery/outbox-relay.js';
import { OwedCounts } from './recovery/owed.api.js';
import { OwnerRequests } from './recovery/owner-requests.js';
import { Sweep } from './recovery/sweep.js';
import { TiersController } from './recovery/tiers.controller.js';
import { Credentials } from './sending/credentials.js';
import { Dispatcher } from './sending/dispatcher.js';
import { HttpClient } from './sending/http/http-client.js';
import { ModuleTopics } from './sending/module-topics.js';
import { Overtaking } from './sending/overtaking.js';
import { RequestPreviews } from './sending/previews.api.js';
import { Receivers } from './sending/receivers.js';
import { Sender } from './sending/sender.js';
import { TestSends } from './sending/test-sends.api.js';
import { Tokens } from './sending/tokens.js';
import { Transformations } from './sending/transformations.js';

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
  Overviews,
  Journeys,
  DeadDeliveries,
  RejectedEvents,
  Redrives,
];

@Module({
  controllers: [IntakeController, TiersController, RejectionsController, ...APIS],
  providers: [
    Ownership,
    Intake,
    Arrivals,
    Inbox,
    schedulerProvider,
    Writer,
    KeyFloors,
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
    ModuleTopics,
    Handshakes,
    Rounds,
    HealthMonitor,
    OutboxRelay,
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
    AttemptRelay,
    AlertRelay,
    Mailer,
    Totals,
    Lag,
    RedriveRunner,
    Housekeeping,
    Services,
    BacklogGauges,
  ],
})
export class DeliveryModule {
  static on(runtime: Runtime, database: Database, keyring: Keyring): DynamicModule {
    const { settings } = runtime;
    const { extraCa, egressProxy, egressProxyExcept } = settings;
    const client = new HttpClient(AddressGuard.of(settings), settings, {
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
      ],
    };
  }
}
