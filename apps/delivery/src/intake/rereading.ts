import type { Snapshot } from '#directory';
import type { RoutedEvent } from '#events';
import { epochMs, type Database } from '#postgres';
import { eventWithId } from '../log-tables.js';

const RECEIVED = `
  SELECT w.n::int - 1 AS place, ${epochMs('e.received_at')} AS at
  FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w(tenant, id, n),
    LATERAL (${eventWithId('received_at', 'w.tenant', 'w.id')}) e`;

/**
 * Where the router read a topic again from an earlier place, the watermarks do not apply. An event that the log
 * already has then owes nothing to the subscriptions that were made after it came.
 */
export async function dropLaterSubscriptions(
  database: Database,
  directory: Snapshot,
  events: RoutedEvent[],
): Promise<void> {
  const reread = events.filter(({ again }) => again);
  if (reread.length === 0) return;
  const known = await database.rows<{ place: number; at: number }>(RECEIVED, [
    reread.map(({ event }) => event.tenant),
    reread.map(({ event }) => event.id),
  ]);
  for (const { place, at } of known) {
    const routed = reread[place]!;
    routed.subscriptions = routed.subscriptions.filter(([id]) => {
      const createdAt = directory.subscription(id)?.createdAt;
      return createdAt !== undefined && Date.parse(createdAt) <= at;
    });
  }
}
