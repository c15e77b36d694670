import { RpcApi, type Ask, type EventIdsApi } from '#contracts';
import { meaningHash, scopeOfHash, type IdClaim, type IdHolder } from '#events';
import { Shares } from '#fairness';
import { Database } from '#postgres';
import { clock, oneStep } from '#values';
import { eventOf, type EventRow } from '../event-rows.js';
import { eventWithId, WHOLE_EVENT } from '../log-tables.js';
import { isErased } from './erased.js';

const stored = (id: string): string => `(${eventWithId('hash', 'w.tenant', id)})`;

/** A claim stands in for the event until the log has it. In id order, so that two statements cannot deadlock. */
const CLAIM = `
  WITH wanted AS MATERIALIZED (
    SELECT w.*, ${stored('w.id')} AS hash, ${stored(`w.id || '~' || w.scope`)} IS NOT NULL AS has_own,
      (SELECT scope FROM delivery.id_claims c WHERE c.tenant = w.tenant AND c.id = w.id) AS claimed
    FROM unnest($1::text[], $2::text[], $3::text[], $4::bool[]) WITH ORDINALITY w(tenant, id, scope, is_qualified, n)
  ), made AS (
    INSERT INTO delivery.id_claims AS c (at, tenant, id, scope)
    SELECT DISTINCT ON (tenant, id) $5::timestamptz, tenant, id, scope FROM wanted
    WHERE hash IS NULL AND claimed IS NULL AND NOT has_own AND NOT is_qualified ORDER BY tenant, id, n
    ON CONFLICT (tenant, id) DO UPDATE SET at = c.at RETURNING tenant, id, scope
  )
  SELECT has_own, hash, coalesce(claimed, made.scope) AS claimed FROM wanted LEFT JOIN made USING (tenant, id) ORDER BY n`;

const ARE_LOGGED = `
  SELECT ${stored('w.id')} IS NOT NULL AS is_logged FROM unnest($1::text[], $2::text[]) WITH ORDINALITY w(tenant, id, n) ORDER BY n`;

interface Holder {
  has_own: boolean;
  hash: string | null;
  claimed: string | null;
}

/** Decides which event an id belongs to. */
@RpcApi('eventIds')
export class EventIds implements EventIdsApi {
  constructor(
    private readonly database: Database,
    private readonly shares: Shares,
  ) {}

  async areLogged({ events }: Ask<EventIdsApi['areLogged']>): Promise<boolean[]> {
    const values = [events.map(({ tenant }) => tenant), events.map(({ id }) => id)];
    return (await this.database.rows<{ is_logged: boolean }>(ARE_LOGGED, values)).map((row) => row.is_logged);
  }

  async claim({ claims }: { claims: IdClaim[] }): Promise<IdHolder[]> {
    const columns = (['tenant', 'id', 'scope', 'isQualified'] as const).map((name) =>
      claims.map((claim) => claim[name]),
    );
    const rows = await this.database.rows<Holder>(CLAIM, [...columns, clock.date()]);
    const holders: IdHolder[] = [];
    for (const [place, { has_own, hash, claimed }] of rows.entries()) {
      const claim = claims[place]!;
      const scope = claimed ?? (hash && scopeOfHash(hash));
      const plain = !has_own && hash && !scope && (await storedTwin(this.database, this.shares, claim));
      holders.push(plain ? { meaning: plain.meaning } : !has_own && scope === claim.scope ? 'own' : 'other');
    }
    return holders;
  }
}

/** The hashes of the event that the log has under this id, unless it has been erased. */
export async function storedTwin(
  database: Database,
  shares: Shares,
  { tenant, id }: { tenant: string; id: string },
): Promise<{ hash: string; meaning: string } | undefined> {
  const [row] = await database.rows<EventRow & { hash: string }>(eventWithId(WHOLE_EVENT, '$1', '$2'), [
    tenant,
    id,
  ]);
  if (!row || isErased(row)) return undefined;
  const meaning = oneStep(() => meaningHash(eventOf(tenant, id, row, row.data)));
  return { hash: row.hash, meaning: await shares.run(tenant, 'routing', meaning) };
}
