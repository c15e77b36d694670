import { RpcApi, type AnswersApi, type Ask, type Claim } from '#contracts';
import { Keyring, type DataKey, type Sealed } from '#directory';
import { Database } from '#postgres';
import { clock, inGroups } from '#values';
import { States } from '../event-store/projection.js';
import { liveTenant } from '../tenants/tenant.js';

/** Longer than the longest request, a test send that waits out its timeout. */
const CLAIM = `interval '90 seconds'`;

/** An advisory lock, shared from reading a data key until the answer is stored. Rekeying waits for its holders. */
export const SEALING_ANSWERS = `hashtext('hookyard answers'), 0`;

const MOST_IN_A_GROUP = 200;

/** This and the next lock their rows in the order of their keys, so that two groups cannot deadlock. */
const CLAIM_ALL = `
  INSERT INTO subscriptions.answers AS a
  SELECT key, fingerprint, gen_random_uuid(), $3::timestamptz + ${CLAIM}, NULL, $3::timestamptz + interval '24 hours'
  FROM (SELECT DISTINCT ON (key COLLATE "C") * FROM unnest($1::text[], $2::text[]) WITH ORDINALITY g(key, fingerprint, n) ORDER BY key COLLATE "C", n) g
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

type Claiming = Ask<AnswersApi['claim']>;
type Settling = Ask<AnswersApi['settle']>;
type Held = { key: string; fingerprint: string; answer: Sealed | null };
type Sealer = Pick<DataKey, 'seal' | 'open'>;

const UNSEALED: Sealer = { seal: (plain) => plain as Sealed, open: (sealed) => sealed };

/** An answer may hold a new key or secret, so it is sealed with its tenant's data key. */
@RpcApi('answers')
export class Answers implements AnswersApi {
  readonly #claim = inGroups(MOST_IN_A_GROUP, (tenant: string | undefined, all: Claiming[]) =>
    this.#claimAll(tenant, all),
  );
  readonly #settle = inGroups(MOST_IN_A_GROUP, (tenant: string | undefined, all: Settling[]) =>
    this.#settleAll(tenant, all),
  );

  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  claim(request: Claiming): Promise<Claim> {
    return this.#claim(request.tenant, request);
  }

  settle(request: Settling): Promise<void> {
    return this.#settle(request.tenant, request);
  }

  async forget({ tenant, eventIds }: Ask<AnswersApi['forget']>): Promise<void> {
    const owner = await new States(this.database.manager).get('tenant', tenant);
    await this.database.change(
      'UPDATE subscriptions.answers SET answer = NULL, event_id = NULL WHERE event_id = ANY ($1) AND starts_with(key, $2)',
      [eventIds, `${owner?.incarnation} `],
    );
  }

  async #claimAll(tenant: string | undefined, requests: Claiming[]): Promise<Claim[]> {
    const { prefix, dataKey } = await this.#ownerOf(new States(this.database.manager), tenant);
    const keys = requests.map(({ key }) => prefix + key);
    const values = [keys, requests.map(({ fingerprint }) => fingerprint), clock.date()];
    const claimed = await this.database.rows<{ key: string; seed: string }>(CLAIM_ALL, values);
    const seeds = new Map(claimed.map(({ key, seed }) => [key, seed]));
    const others = seeds.size < keys.length ? await this.database.rows<Held>(HELD, [keys]) : [];
    const held = new Map(others.map((row) => [row.key, row]));
    return keys.map((key, place): Claim => {
      const [seed, row] = [seeds.get(key), held.get(key)];
      // Of several with one key, the first has it.
      seeds.delete(key);
      if (seed) return { state: 'claimed', seed };
      if (row && row.fingerprint !== requests[place]!.fingerprint) return { state: 'other request' };
      return row?.answer
        ? { state: 'answered', answer: dataKey.open(row.answer, key) }
        : { state: 'running' };
    });
  }

  #settleAll(tenant: string | undefined, requests: Settling[]): Promise<void[]> {
    return this.database.transaction('answers', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock_shared(${SEALING_ANSWERS})`);
      const { prefix, dataKey } = await this.#ownerOf(new States(manager), tenant);
      await manager.query(SETTLE_ALL, [
        requests.map(({ key }) => prefix + key),
        requests.map(({ seed }) => seed),
        requests.map(({ key, answer }) => answer && dataKey.seal(answer, prefix + key)),
        requests.map(({ eventId }) => eventId),
        clock.date(),
      ]);
      return [];
    });
  }

  async #ownerOf(states: States, id: string | undefined): Promise<{ prefix: string; dataKey: Sealer }> {
    if (id === undefined) return { prefix: 'operator ', dataKey: UNSEALED };
    const tenant = liveTenant(await states.get('tenant', id), id);
    return { prefix: `${tenant.incarnation} `, dataKey: this.keyring.dataKeyOf(tenant) };
  }
}
