import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type AuditApi,
  type AuditEntry,
} from '#contracts';
import { isolating } from '#fairness';
import { Browser, Producer, Topics } from '#kafka';
import { Database, isRowFault } from '#postgres';
import { Chores, Journal, journalRecord, type Bookmark } from '#runtime';
import { Settings } from '#settings';
import { Log } from '#telemetry';
import { clock, coalesced, firstIdAt, HOUR, SECOND } from '#values';
import { entryOf, UNAUDITED, type Change } from './changes.js';

const ID = /^aud_[0-9a-v]{20}$/;

const STORE = `
  INSERT INTO subscriptions.audit SELECT id, at, actor ->> 'kind', actor ->> 'id', actor ->> 'name', action, tenant, target, outcome
  FROM jsonb_to_recordset($1) e(id text, at timestamptz, actor jsonb, action text, tenant text, target text, outcome text)
  ORDER BY id ON CONFLICT DO NOTHING`;

const LIST = `
  SELECT id, at, json_build_object('kind', actor_kind, 'id', actor_id, 'name', actor_name) AS actor, action, tenant, target, outcome
  FROM subscriptions.audit WHERE id >= $1 AND id < $2 AND id < $3 AND ($4::text[] IS NULL OR CASE WHEN cardinality($4) = 1 THEN tenant = $4[1] ELSE tenant = ANY ($4) END)
    AND ($5::text IS NULL OR actor_id = $5 OR actor_name = $5) AND ($6::text IS NULL OR action = $6)
  ORDER BY id DESC LIMIT $7`;

const PURGE =
  'DELETE FROM subscriptions.audit WHERE id IN (SELECT id FROM subscriptions.audit WHERE id < $1 LIMIT 5000)';

const firstAt = (time: number): string => `aud_${firstIdAt(time)}`;

/** Every entry goes to the audit topic: changes from here, and all else from the gateways. The table is a copy to search in. */
@RpcApi('audit')
export class AuditLog implements AuditApi {
  readonly #journal: Journal;
  readonly #catchUp = coalesced(() => this.#publishChanges().then(() => this.#copy()));

  constructor(
    private readonly database: Database,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly log: Log,
    browser: Browser,
    chores: Chores,
    settings: Settings,
  ) {
    this.#journal = new Journal(browser, topics.audit);
    chores.add('Keeping the audit log', 3 * SECOND, this.#catchUp);
    chores.add('Purging the audit log', HOUR, async (stopping) => {
      while (
        !stopping.aborted &&
        (await database.change(PURGE, [firstAt(clock.now() - settings.auditRetention)])) > 0
      );
    });
  }

  async list(request: Ask<AuditApi['list']>): Answer<AuditApi['list']> {
    const { since, until, cursor, limit, within, actor, action } = request;
    const range = [
      since ? firstAt(Date.parse(since)) : '',
      until ? firstAt(Date.parse(until)) : '~',
      readCursor(cursor, ID) ?? '~',
    ];
    await this.#catchUp();
    const values = [...range, within, actor, action, limit + 1];
    const rows = await this.database.rows<Omit<AuditEntry, 'at'> & { at: Date }>(LIST, values);
    return pageOf(
      rows,
      limit,
      ({ id }) => id,
      (row) => ({ ...row, at: row.at.toISOString() }),
    );
  }

  /** One instance at a time, so that the topic has each once unless a process dies. */
  async #publishChanges(): Promise<void> {
    while ((await this.database.rows('SELECT FROM subscriptions.unaudited LIMIT 1')).length > 0)
      await this.database.transaction('auditing', async (manager) => {
        await manager.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard audit'), 0)`);
        const changes = await manager.query<Change[]>(UNAUDITED);
        await this.producer.send(changes.map((change) => journalRecord(this.topics.audit, entryOf(change))));
        await manager.query('DELETE FROM subscriptions.unaudited WHERE position = ANY ($1)', [
          changes.map(({ position }) => position),
        ]);
      });
  }

  async #copy(): Promise<void> {
    const [from] = await this.database.rows<Bookmark>(
      'SELECT topic_id, position::float8 FROM subscriptions.audit_bookmark',
    );
    for await (const [entries, to] of this.#journal.between(from!, await this.#journal.end())) {
      await isolating(entries, {
        isOwnFault: isRowFault,
        attempt: (some) => this.database.change(STORE, [JSON.stringify(some)]),
        setAside: (_, err) => this.log.warn({ err }, 'A record on the audit topic is not an entry'),
      });
      await this.database.change('UPDATE subscriptions.audit_bookmark SET topic_id = $1, position = $2', [
        to.topic_id,
        to.position,
      ]);
    }
  }
}
