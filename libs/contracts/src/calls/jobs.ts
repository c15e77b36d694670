import type { By, InSubscription, InTenant, One } from './requests.js';

export type JobKind = 'cancel' | 'retry' | 'recover' | 'replay' | 'erase' | 'redrive';
/** A job is `cancelled` when its subscription is deleted. */
export type JobStatus = 'running' | 'completed' | 'cancelled' | 'failed';

/** Which waiting deliveries. Each field narrows the choice. */
export interface WaitingChoice {
  /** Those that were created before this time. */
  before?: string;
  /** A name, or a group such as `order.*`. */
  eventType?: string;
  key?: string;
}

/** What every job tells. */
export interface JobProgress {
  id: string;
  status: JobStatus;
  /** Why it failed. */
  error: string | null;
  createdAt: string;
  finishedAt: string | null;
}

export interface JobView extends JobProgress {
  kind: Exclude<JobKind, 'erase' | 'redrive'>;
  subscriptionId: string;
  /** How many it has cancelled, made due, or has put on their way. */
  deliveries: number;
}

export interface JobsApi {
  cancelWaiting(request: InSubscription & WaitingChoice): Promise<JobView>;
  retryWaiting(request: InSubscription): Promise<JobView>;
  recover(request: InSubscription & By): Promise<JobView>;
  get(request: One): Promise<JobView>;
}

/** What a recovery would send. */
export interface OwedView {
  givenUp: number;
  waiting: number;
  /** Matching events that came while the subscription was not collecting them. */
  skipped: number;
}

export interface OwedApi {
  of(request: { ids: string[] }): Promise<OwedView[]>;
}

/** Exactly one of the two. */
export interface ErasureChoice {
  key?: string;
  eventIds?: string[];
}

export interface ErasureView extends JobProgress {
  /** Events whose data it has removed. */
  events: number;
  /** Deliveries that had not been sent. */
  cancelled: number;
  /** Rejected copies that it has deleted. */
  rejections: number;
  /** Once it is completed: when the topics that carry events will have dropped their copies. Null if one keeps them for good. */
  copiesUntil: string | null;
}

export interface ErasuresApi {
  start(request: InTenant & By & ErasureChoice): Promise<ErasureView>;
  get(request: One): Promise<ErasureView>;
}

/** In place of a tenant, for an erasure in all of them. No tenant can have this id. */
export const EVERY_TENANT = '*';
