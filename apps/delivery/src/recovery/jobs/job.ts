import type { JobKind, JobStatus, JobView } from '#contracts';

export interface JobRow<Choice = unknown> {
  id: string;
  tenant: string;
  /** Null for an erasure, which spans the tenant's subscriptions. */
  subscription_id: string | null;
  kind: JobKind;
  choice: Choice;
  status: JobStatus;
  error: string | null;
  /** A replay that waits for its receiver, or an erasure that waits for the topics. No other job waits for it. */
  is_paced: boolean;
  /** Of a replay or a recovery: the last event that it has dealt with. */
  after_ref: string | null;
  total: number | null;
  scanned: number;
  deliveries: number;
  events: number;
  rejections: number;
  created_at: Date;
  settled_at: Date | null;
  copies_until: Date | null;
  finished_at: Date | null;
}

/**
 * A job's work. It yields after each short piece, and `waiting` when it can only look again later. After a failure
 * or a handover it starts anew, so every piece must be harmless to repeat. One that is `handed_on` is finished elsewhere.
 */
export type JobSteps = AsyncGenerator<'waiting' | void, 'cancelled' | 'handed_on' | void>;

/** A job is done by the owner of this name's partition. */
export function homeOf({ subscription_id, tenant }: Pick<JobRow, 'subscription_id' | 'tenant'>): string {
  return subscription_id ?? tenant;
}

export function jobView(row: JobRow): JobView {
  return {
    id: row.id,
    kind: row.kind as JobView['kind'],
    subscriptionId: row.subscription_id!,
    status: row.status,
    error: row.error,
    deliveries: row.deliveries,
    createdAt: row.created_at.toISOString(),
    finishedAt: row.finished_at?.toISOString() ?? null,
  };
}
