import type { InSubscription, InTenant, One } from './requests.js';

export type JobKind = 'cancel' | 'retry' | 'erase';

/** Which waiting deliveries. Each field narrows the choice. */
export interface WaitingChoice {
  /** Those that were created before this time. */
  before?: string;
  /** A name, or a group such as `order.*`. */
  eventType?: string;
  key?: string;
}

export interface JobView {
  id: string;
  kind: Exclude<JobKind, 'erase'>;
  subscriptionId: string;
  status: 'running' | 'completed';
  /** How many it has cancelled, or made due. */
  deliveries: number;
  createdAt: string;
  finishedAt: string | null;
}

export interface JobsApi {
  cancelWaiting(request: InSubscription & WaitingChoice): Promise<JobView>;
  retryWaiting(request: InSubscription): Promise<JobView>;
  get(request: One): Promise<JobView>;
}

/** Exactly one of the two. */
export interface ErasureChoice {
  key?: string;
  eventIds?: string[];
}

export interface ErasureView {
  id: string;
  status: 'running' | 'completed';
  /** Events whose data it has removed. */
  events: number;
  /** Deliveries that had not been sent. */
  cancelled: number;
  /** Rejected copies that it has deleted. */
  rejections: number;
  createdAt: string;
  finishedAt: string | null;
}

export interface ErasuresApi {
  start(request: InTenant & ErasureChoice): Promise<ErasureView>;
  get(request: One): Promise<ErasureView>;
}
