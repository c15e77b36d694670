import type { Page, PageRequest } from '../pages.js';
import type { JobStatus } from './jobs.js';
import type { InSubscription, InTenant, One, Period, Reader, Within } from './requests.js';

export const DELIVERY_STATUSES = ['pending', 'sending', 'succeeded', 'failed', 'dead'] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export type DeadReason =
  | 'attempts_exhausted'
  | 'max_age_reached'
  | 'refused_by_receiver'
  | 'subscription_deleted'
  | 'set_aside'
  | 'cancelled'
  | 'superseded'
  | 'not_in_plan';
export type WaitReason = 'earlier_delivery' | 'subscription' | 'tenant' | 'retry' | 'consumer' | 'turn';

export interface DeliveryView {
  id: string;
  eventId: string;
  eventType: string;
  key: string | null;
  subscriptionId: string;
  status: DeliveryStatus;
  deadReason: DeadReason | null;
  attemptCount: number;
  lastStatusCode: number | null;
  lastError: string | null;
  nextAttemptAt: string | null;
  /** Why a pending or failed delivery is not being sent. */
  waitingFor: WaitReason | null;
  /** The earlier delivery of the same key that this one waits behind. */
  blockedBy: string | null;
  /** Its payload, requests and replies are gone. */
  erased: boolean;
  createdAt: string;
  updatedAt: string;
}

/** Where an attempt's time went, in milliseconds. On a kept connection, DNS, connecting and TLS take none. */
export interface Timings {
  /** Getting an OAuth2 token, and a request that a 401 made void. */
  tokenMs: number;
  dnsMs: number;
  connectMs: number;
  tlsMs: number;
  /** From sending the request to the reply's end. */
  waitMs: number;
}

export interface AttemptView {
  id: string;
  at: string;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  responseBody: string | null;
  /** Only the start of a long reply is kept. */
  responseTruncated: boolean;
  /** Kept only if the status was no 2xx. Secrets are masked. */
  responseHeaders: Record<string, string> | null;
  /** These are null if no HTTP request was made, or the log does not have it. */
  requestMethod: string | null;

  /** As it was then. */
  subscriptionUrl: string | null;
  /** Only if a transformation changed it. */
  requestUrl: string | null;
  /** Secrets and signatures are masked. */
  requestHeaders: Record<string, string> | null;
  /** Its first 64 KiB, and only if it was not the delivery's `payload`. */
  requestBody: string | null;
  /** The request was a batch, of which the log shows this delivery's share. */
  batched: boolean;
  timings: Timings | null;
}

export type AttemptSummary = Omit<
  AttemptView,
  `request${string}` | `response${'Headers' | 'Truncated'}` | 'subscriptionUrl' | 'batched' | 'timings'
>;

export interface DeliveryDetail extends DeliveryView {
  payload: string;
  /** Only the start of a large transformed body is kept. */
  payloadTruncated: boolean;
  attempts: AttemptView[];
}

export interface DeliveryFilters extends Period {
  status?: DeliveryStatus;
  subscriptionId?: string;
  eventType?: string;
  eventId?: string;
  key?: string;
  subject?: string;
  /** Any id that a receiver saw, or an event's key, subject or type. */
  q?: string;
}

export interface DeliveryLogApi {
  list(request: InTenant & PageRequest & DeliveryFilters): Promise<Page<DeliveryView>>;
  get(request: One & Reader): Promise<DeliveryDetail>;
}

export interface DeadDeliveriesApi {
  list(request: PageRequest & Within): Promise<Page<DeliveryView & InTenant>>;
}

export interface RetriesApi {
  retry(request: One): Promise<DeliveryView>;
  cancel(request: One): Promise<DeliveryView>;
}

export const REPLAY_SCOPES = ['dead', 'given_up', 'cancelled', 'missing', 'all'] as const;
export type ReplayScope = (typeof REPLAY_SCOPES)[number];

export interface ReplayView {
  id: string;
  subscriptionId: string;
  status: JobStatus;
  /** Why it failed. */
  error: string | null;
  only: ReplayScope;
  since: string;
  until: string;
  /** Events in the period; null until they have been counted. */
  total: number | null;
  scanned: number;
  /** Deliveries that were put in the queue. */
  queued: number;
  /** Those of them that no longer wait, and were not given up. */
  arrived: number;
  createdAt: string;
  finishedAt: string | null;
}

export interface ReplaysApi {
  start(request: InSubscription & { since: string; until?: string; only: ReplayScope }): Promise<ReplayView>;
  get(request: InSubscription & { id: string }): Promise<ReplayView>;
  list(request: InSubscription & PageRequest): Promise<Page<ReplayView>>;
}
