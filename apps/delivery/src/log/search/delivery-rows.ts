import type { DeadReason, DeliveryStatus, DeliveryView, WaitReason } from '#contracts';
import { isPulled } from '#destinations';
import { canSend, type Snapshot } from '#directory';
import { clock } from '#values';
import { publicId } from '../../delivery-ids.js';
import { eventWithRef, refIn } from '../../log-tables.js';
import { inLineOf } from '../../queue/sql.js';

export interface DeliveryRow {
  id: string;
  subscription_id: string;
  event_id: string;
  event_type: string;
  event_key: string | null;
  is_erased: boolean;
  status: DeliveryStatus;
  dead_reason: DeadReason | null;
  attempt_count: number;
  last_status_code: number | null;
  last_error: string | null;
  dialect: string | null;
  due_at: Date | null;
  blocked_by?: string | null;
  created_at: Date;
  updated_at: Date;
}

export const DELIVERY_FIELDS =
  'tenant, id, subscription_id, attempt_count, last_status_code, last_error, dialect, created_at, updated_at';
/** The event `e` of a delivery `d`, and what a row shows of it. */
export const ITS_EVENT = `LATERAL (${eventWithRef('id, ref, type, key, subject, data', 'd.tenant', refIn('d.id'))}) e`;
export const OF_EVENT =
  'e.id AS event_id, e.type AS event_type, e.key AS event_key, octet_length(e.data) = 0 AS is_erased';

/** For the rows `found`: the first in the line of each that waits behind its key. */
export const BLOCKED_BY = `CASE WHEN due_at IS NULL AND status IN ('pending', 'failed') THEN (
  SELECT q.id FROM delivery.queue q WHERE ${inLineOf('found.subscription_id', 'found.event_key')} ORDER BY q.seq LIMIT 1
) END AS blocked_by`;

/** It may have failed already, in a batch together with the delivery that it waits behind. */
export function waitsBehindKey({ status, due_at }: DeliveryRow): boolean {
  return due_at === null && (status === 'pending' || status === 'failed');
}

function waitReason(row: DeliveryRow, directory: Snapshot): WaitReason | null {
  if (row.status !== 'pending' && row.status !== 'failed') return null;
  const subscription = directory.subscription(row.subscription_id);
  if (!subscription || !canSend(subscription)) return 'subscription';
  if (!directory.isSending(subscription)) return 'tenant';
  if (row.due_at === null) return 'earlier_delivery';
  return row.due_at.getTime() > clock.now() ? 'retry' : isPulled(subscription) ? 'consumer' : 'turn';
}

export function deliveryView(row: DeliveryRow, directory: Snapshot): DeliveryView {
  return {
    id: publicId(row.id),
    eventId: row.event_id,
    eventType: row.event_type,
    key: row.event_key,
    subscriptionId: row.subscription_id,
    status: row.status,
    deadReason: row.dead_reason,
    attemptCount: row.attempt_count,
    lastStatusCode: row.last_status_code,
    lastError: row.last_error,
    nextAttemptAt: row.status === 'failed' ? (row.due_at?.toISOString() ?? null) : null,
    waitingFor: waitReason(row, directory),
    blockedBy: row.blocked_by && row.blocked_by !== row.id ? publicId(row.blocked_by) : null,
    erased: row.is_erased,
    createdAt: row.created_at.toISOString(),
    updatedAt: row.updated_at.toISOString(),
  };
}
