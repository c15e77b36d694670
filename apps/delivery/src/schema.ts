import type { Schema } from '#postgres';
import { scrubRoutine } from './log/erasure/scrub.js';
import { ClaimEventIds1798858800000 } from './migrations/claim-event-ids.js';
import { ConfirmAddresses1798851600000 } from './migrations/confirm-addresses.js';
import { CountPartitions1798189200000 } from './migrations/count-partitions.js';
import { CountUsage1798891200000 } from './migrations/count-usage.js';
import { CreateQueueAndLog1797811200000 } from './migrations/create-queue-and-log.js';
import { CreateRedrives1798178400000 } from './migrations/create-redrives.js';
import { CreateRejections1797836400000 } from './migrations/create-rejections.js';
import { EraseEveryCopy1798855200000 } from './migrations/erase-every-copy.js';
import { IdentifyAttempts1798088400000 } from './migrations/identify-attempts.js';
import { IndexEarlyRows1798876800000 } from './migrations/index-early-rows.js';
import { JoinDeliveries1798873200000, JoinEvents1798869600000 } from './migrations/join-the-log.js';
import { KeepPositions1798880400000 } from './migrations/keep-positions.js';
import { KeepSvixExtras1798884000000 } from './migrations/keep-svix-extras.js';
import { KeepWhatIsOwed1798848000000 } from './migrations/keep-what-is-owed.js';
import { KeepWithdrawals1798887600000 } from './migrations/keep-withdrawals.js';
import { LogRequests1798182000000 } from './migrations/log-requests.js';
import { MarkUnfiltered1799085600000 } from './migrations/mark-unfiltered.js';
import { MergeOutboxes1798866000000 } from './migrations/merge-outboxes.js';
import { PartitionTheLog1798174800000 } from './migrations/partition-the-log.js';
import { ServeAudiences1798894800000 } from './migrations/serve-audiences.js';
import { ServePulls1798898400000 } from './migrations/serve-pulls.js';
import { TakeControl1798185600000 } from './migrations/take-control.js';
import { cancelAgain, cancelRoutine, endUnsent } from './queue/cancel.js';
import { claim } from './queue/claim.js';
import { commitRoutine } from './queue/commit.js';
import { fillBatch } from './queue/fill-batch.js';
import { recordResults } from './queue/record-results.js';
import { requeue, requeuePage, retryNow } from './queue/requeue.js';
import { retryPage } from './queue/retry-all.js';
import { releasePayloads } from './queue/shared-payloads.js';
import { supersede } from './queue/supersede.js';
import { takeIn } from './queue/take-in.js';
import { takeTurns } from './queue/take-turns.js';
import { wakeRetries } from './queue/wake-retries.js';

export const deliverySchema: Schema = {
  name: 'delivery',
  entities: [],
  migrations: [
    CreateQueueAndLog1797811200000,
    CreateRejections1797836400000,
    IdentifyAttempts1798088400000,
    PartitionTheLog1798174800000,
    CreateRedrives1798178400000,
    LogRequests1798182000000,
    TakeControl1798185600000,
    CountPartitions1798189200000,
    KeepWhatIsOwed1798848000000,
    ConfirmAddresses1798851600000,
    EraseEveryCopy1798855200000,
    ClaimEventIds1798858800000,
    MergeOutboxes1798866000000,
    JoinEvents1798869600000,
    JoinDeliveries1798873200000,
    IndexEarlyRows1798876800000,
    KeepPositions1798880400000,
    KeepSvixExtras1798884000000,
    KeepWithdrawals1798887600000,
    CountUsage1798891200000,
    ServeAudiences1798894800000,
    ServePulls1798898400000,
    MarkUnfiltered1799085600000,
  ],
  routines: [
    takeTurns,
    takeIn,
    recordResults,
    claim,
    fillBatch,
    commitRoutine,
    wakeRetries,
    requeue,
    requeuePage,
    retryNow,
    endUnsent,
    cancelRoutine,
    cancelAgain,
    supersede,
    releasePayloads,
    retryPage,
    scrubRoutine,
  ],
};
