import { randomUUID } from 'node:crypto';
import { RpcApi, type AnswersApi, type Ask, type Claim, type InTenant } from '#contracts';
import { Keyring, type DataKey, type Sealed } from '#directory';
import { Database } from '#postgres';
import { clock } from '#values';
import { States } from '../event-store/projection.js';
import { liveTenant } from '../tenants/tenant.js';

/** Longer than the longest request, a test send that waits out its timeout. */
const CLAIM = `interval '90 seconds'`;

/** An advisory lock, shared from reading a data key until the answer is stored. Rekeying waits for its holders. */
export const SEALING_ANSWERS = `hashtext('hookyard answers'), 0`;

type Sealer = Pick<DataKey, 'seal' | 'open'>;

const UNSEALED: Sealer = { seal: (plain) => plain as Sealed, open: (sealed) => sealed };

/** An answer may hold a new key or secret, so it is sealed with its tenant's data key. */
@RpcApi('answers')
export class Answers implements AnswersApi {
  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
  ) {}

  async claim(request: Ask<AnswersApi['claim']>): Promise<Claim> {
    const { key, dataKey } = await this.#slot(new States(this.database.manager), request);
    const [claimed] = await this.database.rows<{ seed: string }>(
      `INSERT INTO subscriptions.answers AS a VALUES ($1, $2, $3, $4::timestamptz + ${CLAIM}, NULL, $4::timestamptz + interval '24 hours')
       ON CONFLICT (key) DO UPDATE SET
         seed = CASE WHEN a.fingerprint = $2 AND a.ends_at > $4::timestamptz THEN a.seed ELSE $3 END,
         fingerprint = $2, claimed_until = excluded.claimed_until, answer = NULL, ends_at = excluded.ends_at
       WHERE a.ends_at <= $4::timestamptz OR (a.answer IS NULL AND a.claimed_until <= $4::timestamptz)
       RETURNING seed`,
      [key, request.fingerprint, randomUUID(), clock.date()],
    );
    if (claimed) return { state: 'claimed', seed: claimed.seed };
    const [held] = await this.database.rows<{ fingerprint: string; answer: Sealed | null }>(
      'SELECT fingerprint, answer FROM subscriptions.answers WHERE key = $1',
      [key],
    );
    if (held && held.fingerprint !== request.fingerprint) return { state: 'other request' };
    return held?.answer
      ? { state: 'answered', answer: dataKey.open(held.answer, key) }
      : { state: 'running' };
  }

  settle(request: Ask<AnswersApi['settle']>): Promise<void> {
    return this.database.transaction('answers', async (manager) => {
      await manager.query(`SELECT pg_advisory_xact_lock_shared(${SEALING_ANSWERS})`);
      const { key, dataKey } = await this.#slot(new States(manager), request);
      await manager.query(
        `UPDATE subscriptions.answers SET answer = $3, event_id = $4, claimed_until = $5
         WHERE key = $1 AND seed = $2 AND answer IS NULL`,
        [
          key,
          request.seed,
          request.answer && dataKey.seal(request.answer, key),
          request.eventId,
          clock.date(),
        ],
      );
    });
  }

  async forget({ tenant, eventIds }: Ask<AnswersApi['forget']>): Promise<void> {
    const owner = await new States(this.database.manager).get('tenant', tenant);
    await this.database.change(
      'UPDATE subscriptions.answers SET answer = NULL, event_id = NULL WHERE event_id = ANY ($1) AND starts_with(key, $2)',
      [eventIds, `${owner?.incarnation} `],
    );
  }

  async #slot(
    states: States,
    { tenant: id, key }: Partial<InTenant> & { key: string },
  ): Promise<{ key: string; dataKey: Sealer }> {
    if (id === undefined) return { key: `operator ${key}`, dataKey: UNSEALED };
    const tenant = liveTenant(await states.get('tenant', id), id);
    return { key: `${tenant.incarnation} ${key}`, dataKey: this.keyring.dataKeyOf(tenant) };
  }
}
