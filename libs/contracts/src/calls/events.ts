import type { IdClaim, IdHolder } from '#events';
import type { FailedCondition } from '#filter';
import type { Page, PageRequest } from '../pages.js';
import type { DeliveryView } from './deliveries.js';
import type { JobProgress } from './jobs.js';
import type { InTenant, One, Period, Reader } from './requests.js';
import type { NotCollecting } from './subscriptions.js';

export interface EventView {
  id: string;
  type: string;
  tenant: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  dataVersion: string | null;
  timestamp: string;
  receivedAt: string;
  /** Of a parent's copy: the tenant whose event it is. */
  child?: string;
  /** Until it is due and in the log. */
  deliverAt?: string;
  withdrawn?: boolean; /** Its data, key and subject are gone. */
  erased: boolean;
}

export interface EventFilters extends Period {
  type?: string;
  key?: string;
  subject?: string;
}

export interface EventIdsApi {
  /** Gives who has each id, after those that were free have been claimed. */
  claim(request: { claims: IdClaim[] }): Promise<IdHolder[]>;
  areLogged(request: { events: One[] }): Promise<boolean[]>;
}

export interface EventLogApi {
  list(request: InTenant & Reader & PageRequest & EventFilters): Promise<Page<EventView>>;
  /** `dataJson` is the published text, which parsing would not keep. */
  get(request: One & Reader): Promise<EventView & { dataJson: string; deliveries: DeliveryView[] }>;
  /** Of one that is not due yet. With `eventTypes`, only if it is of one of them. */
  withdraw(request: One & { eventTypes?: string[] }): Promise<EventView>;
}

/** What became of one event for one subscription. */
export interface JourneyLeg {
  subscriptionId: string;
  /** Both are null once the subscription is deleted. */
  name: string | null;
  url: string | null;
  outcome:
    | 'delivery'
    | 'created_later'
    | 'type_not_subscribed'
    | 'filtered_out'
    | NotCollecting
    | 'test_for_another'
    | 'erased'
    | 'not_in_plan'
    | 'scheduled'
    | 'withdrawn'
    | 'of_a_child'
    | 'downgrade_failed'
    | 'not_in_log';
  /** Why there is no delivery, or why it was not sent. */
  reason: string | null;
  failedConditions: FailedCondition[];
  /** Whether a replay of missing events would send it, with the subscription as it is now. */
  replayable: boolean;
  delivery: DeliveryView | null;
}

export interface Journey {
  eventId: string;
  eventType: string;
  routedAt: string;
  subscriptions: JourneyLeg[];
}

export interface JourneysApi {
  of(request: One & Reader): Promise<Journey>;
}

export interface RejectedEventView {
  id: string;
  at: string;
  code: string;
  reason: string;
  /** What the record says of itself, as far as it can be read. */
  tenant: string | null;
  type: string | null;
  key: string | null;
  /** `topic/partition/offset` of the record that was rejected. */
  origin: string | null;
  /** In bytes. */
  size: number;
  /** When a redrive routed it after all. */
  redrivenAt: string | null;
}

export interface RejectedEventDetail extends RejectedEventView {
  /** The start of the record's value, read as UTF-8. */
  value: string;
  truncated: boolean;
}

export interface RejectedEventsApi {
  list(request: PageRequest & Partial<InTenant> & { topic?: string }): Promise<Page<RejectedEventView>>;
  get(request: { id: string }): Promise<RejectedEventDetail>;
  delete(request: { id: string }): Promise<void>;
}

/** Which rejected records. Each field narrows the choice. */
export interface RedriveChoice {
  tenant?: string | null;
  code?: string | null;
  topic?: string | null;
  since?: string | null;
  ids?: string[] | null;
}

export interface RedriveView extends JobProgress {
  /** Records that became events. */
  redriven: number;
  /** Those that their source now passes over. */
  skipped: number;
  /** Those that still cannot be used. Each has its new reason. */
  rejected: number;
  /** Those whose original Kafka no longer has, or that were erased. */
  gone: number;
  /** What a running job is waiting for. */
  problem: string | null;
}

export interface RedrivesApi {
  start(request: RedriveChoice): Promise<RedriveView>;
  get(request: { id: string }): Promise<RedriveView>;
}
