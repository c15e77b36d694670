import type { EntityManager } from 'typeorm';
import { RpcApi, type AnswersApi, type Ask, type Claim } from '#contracts';
import { Keyring, type DataKey, type Sealed, type Tenant } from '#directory';
import { Database } from '#postgres';
import { clock, inGroups, notFound } from '#values';
import { States } from '../event-store/projection.js';

/** Longer than the longest request, a test send that waits out its timeout. */
const CLAIM = `interval '90 seconds'`;

/** An advisory lock, shared from reading a data key until the answer is stored. Rekeying waits for its holders. */
export const SEALING_ANSWERS = `hashtext('hookyard answers'), 0`;

const MOST_IN_A_GROUP = 200;

/** This and the next lock their rows in the order of their keys, so that two groups cannot deadlock. */
const CLAIM_ALL = `
  INSERT INTO subscriptions.answers AS a
  SELECT key, fingerprint, gen_random_uuid(), $3::timestamptz + ${CLAIM}, NULL, $3::timestamptz + interval '24 hours'
  FROM (SELECT DISTINCT ON (key COLLATE "C") * FROM unnest($1::text[], $2::text[]) WITH ORDINALITY g(key, fingerprint, n) WHERE key IS NOT NULL ORDER BY key COLLATE "C", n) g
  ON CONFLICT (key) DO UPDATE SET
    seed = CASE WHEN a.fingerprint = excluded.fingerprint AND a.ends_at > $3::timestamptz THEN a.seed ELSE excluded.seed END,
    fingerprint = excluded.fingerprint, claimed_until = excluded.claimed_until, answer = NULL, ends_at = excluded.ends_at
  WHERE a.ends_at <= $3::timestamptz OR (a.answer IS NULL AND a.claimed_until <= $3::timestamptz)
  RETURNING key, seed`;

const SETTLE_ALL = `
  WITH locked AS MATERIALIZED (
    SELECT g.* FROM (SELECT * FROM unnest($1::text[], $2::text[], $3::text[], $4::text[]) g(key, seed, answer, event_id) ORDER BY key COLLATE "C") g,
      LATERAL (SELECT FROM subscriptions.answers a WHERE a.key = g.key AND a.seed = g.seed AND a.answer IS NULL FOR UPDATE) held
  )
  UPDATE subscriptions.answers a SET answer = l.answer, event_id = l.event_id, claimed_until = $5
  FROM locked l WHERE a.key = l.key AND a.key = ANY ($1)`;

const HELD = 'SELECT key, fingerprint, answer FROM subscriptions.answers WHERE key = ANY ($1)';

const TENANTS = `SELECT state FROM subscriptions.states WHERE kind = 'tenant' AND id = ANY ($1) AND state IS NOT NULL`;

type Claiming = Ask<AnswersApi['claim']>;
type Settling = Ask<AnswersApi['settle']>;
type Held = { key: string; fingerprint: string; answer: Sealed | null };

type Owner = { prefix: string; dataKey(): Pick<DataKey, 'seal' | 'open'> };

const OPERATOR: Owner = {
  prefix: 'operator ',
  dataKey: () => ({ seal: (plain) => plain as Sealed, open: (sealed) => sealed }),
};

/** An answer may hold a new key or secret, so it is sealed with its tenant's data key. */
@RpcApi('answers')
export class Answers implements AnswersApi {
  readonly #claim = inGroups(MOST_IN_A_GROUP, (_: null, all: Claiming[]) => this.#claimAll(all));
  readonly #settle = inGroups(MOST_IN_A_GROUP, (_: null, all: Settling[]) => this.#settleAll(all));

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  async claim(request: Claiming): Promise<Claim> {
    const claim = await this.#claim(null, request);
    if (claim) return claim;
    throw notFound('tenant', request.tenant!);
  }

  settle(request: Settling): Promise<void> {
    return this.#settle(null, request);
  }

  async forget({ tenant, eventIds }: Ask<AnswersApi['forget']>): Promise<void> {
    const owner = await new States(this.database.manager).get('tenant', tenant);
    await this.database.change(
      'UPDATE subscriptions.answers SET answer = NULL, event_id = NULL WHERE event_id = ANY ($1) AND starts_with(key, $2)',
      [eventIds, `${owner?.incarnation} `],
    );
  }

  /** Gives nothing for a request whose tenant is gone. */
  async #claimAll(requests: Claiming[]): Promise<(Claim | undefined)[]> {
    const owners = await this.#ownersOf(this.database.manager, requests);
    const keys = requests.map(({ key }, place) => owners[place] && owners[place].prefix + key);
    const values = [keys, requests.map(({ fingerprint }) => fingerprint), clock.date()];
    const claimed = await this.database.rows<{ key: string; seed: string }>(CLAIM_ALL, values);
    const seeds = new Map(claimed.map(({ key, seed }) => [key, seed]));
    const others = seeds.size < keys.length ? await this.database.rows<Held>(HELD, [keys]) : [];
    const held = new Map(others.map((row) => [row.key, row]));
    return keys.map((key, place): Claim | undefined => {
      if (key === undefined) return undefined;
      const [seed, row] = [seeds.get(key), held.get(key)];
      // Of several with one key, the first has it.
      seeds.delete(key);
      if (seed) return { state: 'claimed', seed };
      if (row && row.fingerprint !== requests[place]!.fingerprint) return { state: 'other request' };
      return row?.answer
        ? { state: 'answered', answer: owners[place]!.dataKey().open(row.answer, key) }
        : { state: 'running' };
    });
  }

  #settleAll(requests: Settling[]): Promise<void[]> {
    return this.database.transaction('answers', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock_shared(${SEALING_ANSWERS})`);
      const owners = await this.#ownersOf(manager, requests);
      const keys = requests.map(({ key }, place) => owners[place] && owners[place].prefix + key);
      await manager.query(SETTLE_ALL, [
        keys,
        requests.map(({ seed }) => seed),
        requests.map(({ answer }, place) => answer && owners[place]?.dataKey().seal(answer, keys[place]!)),
        requests.map(({ eventId }) => eventId),
        clock.date(),
      ]);
      return [];
    });
  }

  async #ownersOf(manager: EntityManager, requests: { tenant?: string }[]): Promise<(Owner | undefined)[]> {
    const owners = new Map<string | undefined, Owner>([[undefined, OPERATOR]]);
    for (const { state } of await manager.query<{ state: string }[]>(TENANTS, [
      requests.map(({ tenant }) => tenant),
    ])) {
      const tenant = JSON.parse(state) as Tenant;

      let opened: DataKey | undefined;
      if (!tenant.deletedAt)
        owners.set(tenant.id, {
          prefix: `${tenant.incarnation} `,
          dataKey: () => (opened ??= this.keyring.dataKeyOf(tenant)),
        });
    }
    return requests.map(({ tenant }) => owners.get(tenant));
  }
}
