import type { Statements } from '#postgres';

/** A key's name is in its first event, so it is known after a revocation too. */
export function nameOfActor(actor: string): string {
  return `coalesce(
    (SELECT data::json ->> 'name' FROM subscriptions.stream_events e WHERE kind IN ('key', 'operatorKey') AND e.id = ${actor} AND version = 1),
    (SELECT name FROM subscriptions.sessions s WHERE s.actor = ${actor} ORDER BY id DESC LIMIT 1))`;
}

export async function actorNames(
  database: Statements,
  actors: string[],
): Promise<Map<string, string | null>> {
  const rows = await database.rows<{ actor: string; name: string | null }>(
    `SELECT actor, ${nameOfActor('given.actor')} AS name FROM unnest($1::text[]) given(actor)`,
    [[...new Set(actors)]],
  );
  return new Map(rows.map(({ actor, name }) => [actor, name]));
}
