import type { JobKind, JobProgress, JobStatus, JobView } from '#contracts';

export interface JobRow<Choice = unknown> {
  id: string;
  tenant: string;
  /** Null for an erasure or a redrive, which span subscriptions. */
  subscription_id: string | null;
  kind: JobKind;
  choice: Choice;
  status: JobStatus;
  /** Why it failed, or what it is waiting for. */
  error: string | null;
  /** A replay that waits for its receiver, or an erasure that waits for the topics. No other job waits for it. */
  is_paced: boolean;
  /** The last event or rejected record that it has dealt with. */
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

export function progressOf({ id, status, error, created_at, finished_at }: JobRow): JobProgress {
  const times = { createdAt: created_at.toISOString(), finishedAt: finished_at?.toISOString() ?? null };
  return { id, status, error: status === 'failed' ? error : null, ...times };
}

export function jobView(row: JobRow): JobView {
  return {
    ...progressOf(row),
    kind: row.kind as JobView['kind'],
    subscriptionId: row.subscription_id!,
    deliveries: row.deliveries,
  };
}
