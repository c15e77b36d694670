import { Injectable } from '@nestjs/common';
import { EVERY_TENANT } from '#contracts';
import { Directory } from '#directory';
import { Browser, Producer, Topics } from '#kafka';
import { Database, time } from '#postgres';
import { Chores, Withdrawals, type WithdrawalsOf } from '#runtime';
import { clock, sortableId } from '#values';
import { erasedHash, erasedRowsFor, NOBODY, storeErased } from '../../intake/erased.js';
import { Ownership } from '../../intake/ownership.js';
import { lockPartition } from '../../intake/partition-locks.js';
import { SERVER_MARK } from '../../intake/stored-offsets.js';
import { cancelAgain, DELIVERIES_AT_ONCE } from '../../queue/cancel.js';
import type { Withdrawal } from '../../queue/outbox-messages.js';
import { oldestTimelyId } from '../../queue/record-results.js';
import { Outbox } from '../../recovery/outbox.js';
import { BLANKED } from './eraser.js';

const NOTE = `
  INSERT INTO delivery.withdrawn AS w (tenant, id, at, is_cancelled) SELECT $1, id, $3, $4 FROM unnest($2::text[]) id
  ON CONFLICT (id, tenant) DO UPDATE SET at = excluded.at, is_cancelled = excluded.is_cancelled WHERE excluded.at > w.at`;

const WITHDRAW = `INSERT INTO delivery.withdrawn_events (tenant, id, at) SELECT $1, unnest($2::text[]), $3 ON CONFLICT DO NOTHING`;

const CANCELLED = `SELECT id FROM delivery.withdrawn WHERE is_cancelled AND id > $1 ORDER BY id LIMIT ${DELIVERIES_AT_ONCE}`;

const CANCEL = `
  SELECT ${cancelAgain.name}($1, $2, $3) FROM delivery.partition_count, LATERAL (
    SELECT count(*) FROM generate_series(0, count - 1) p, ${lockPartition('p')}) locked(partitions)
  WHERE partitions > 0`;

const ERASED = storeErased(`
  SELECT DISTINCT ON (tenant, hash) tenant, hash, until, ends FROM jsonb_populate_recordset(NULL::delivery.erased, $1)
  ORDER BY tenant, hash, until DESC`);

/** Only hashes are left to go by, so every row of the tenant is looked at. */
const isNamed = (owner: string, id: string, at: string): string =>
  `EXISTS (SELECT FROM ${erasedRowsFor(owner, id, 'g.key')} WHERE x.until >= ${at} OFFSET 0)`;

const BLANK = `
  WITH blanked AS (
    UPDATE delivery.event_log g SET ${BLANKED}
    WHERE (tenant = ANY ($1) OR child = ANY ($1) OR '${EVERY_TENANT}' = ANY ($1)) AND octet_length(data) > 0
      AND (${isNamed('g.tenant', 'g.id', 'g.received_at')}
        OR child IS NOT NULL AND ${isNamed('g.child', 'substring(g.id FROM length(g.child) + 2)', 'g.received_at')})
    RETURNING tenant, id
  )
  SELECT tenant, array_agg(id) AS ids FROM blanked GROUP BY tenant`;

const ERASE = `INSERT INTO delivery.jobs (id, created_at, tenant, kind, choice) VALUES ($1, $2, $3, 'erase', jsonb_build_object('eventIds', $4::text[]))`;

const SCHEDULED = `DELETE FROM delivery.scheduled g WHERE ${isNamed('g.tenant', 'g.id', time(`(g.head::json ->> 'publishedAt')::float8`))}`;

const REJECTIONS = `
  DELETE FROM delivery.rejections g WHERE ${isNamed(`coalesce(g.tenant, '${NOBODY}')`, 'g.event_id', 'g.at')}
    OR EXISTS (SELECT FROM delivery.erased x WHERE x.tenant = '${NOBODY}' AND x.hash = ${erasedHash('id', `'${NOBODY}'`, 'g.id')})`;

/** Does again the erasures and cancellations that a restored database has lost, before anything is stored or sent. */
@Injectable()
export class Restoring {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    producer: Producer,
    browser: Browser,
    topics: Topics,
    chores: Chores,
    ownership: Ownership,
    outbox: Outbox,
  ) {
    const service: WithdrawalsOf<Withdrawal> = {
      schema: 'delivery',
      mark: SERVER_MARK,
      redo: (pages) => this.#redo(pages),
    };
    const withdrawals = new Withdrawals(service, database, producer, browser, topics, chores);
    ownership.prepare = withdrawals.catchUp;
    outbox.handle('deliveries', ['cancelled', 'resumed', 'withdrawn', 'released', 'erased'], (messages) =>
      withdrawals.send(messages),
    );
  }

  async #redo(pages: AsyncIterable<Withdrawal[]>): Promise<void> {
    const directory = await this.directory.catchUp();
    const erased: object[] = [];
    for await (const page of pages) {
      for (const one of page) {
        // A tenant that was deleted since has nothing left, and one of its name is another.
        const stands = ({ tenant }: { tenant: string }): boolean =>
          tenant === NOBODY ||
          tenant === EVERY_TENANT ||
          Date.parse(directory.tenant(tenant)?.createdAt ?? '') <= one.at;
        if (one.kind === 'erased') erased.push(...one.rows.filter(stands));
        else if (!stands(one)) continue;
        else if (one.kind === 'withdrawn')
          await this.database.change(WITHDRAW, [one.tenant, one.ids, new Date(one.at)]);
        else
          await this.database.change(NOTE, [one.tenant, one.ids, new Date(one.at), one.kind === 'cancelled']);
      }
    }
    if (erased.length > 0) await this.#erase(erased);
    for (let after: string | undefined = ''; after !== undefined;) {
      const ids: string[] = (await this.database.rows<{ id: string }>(CANCELLED, [after])).map(
        ({ id }) => id,
      );
      if (ids.length > 0) await this.database.rows(CANCEL, [ids, clock.date(), oldestTimelyId(clock.now())]);
      after = ids.at(-1);
    }
  }

  /** The events are blanked here, so that none is sent. An erasure of their ids does the rest. */
  #erase(rows: object[]): Promise<void> {
    return this.database.longTransaction('restoring', async (manager) => {
      const query = `WITH lost AS (${ERASED}) SELECT DISTINCT tenant FROM lost`;
      const lost = await manager.query<{ tenant: string }[]>(query, [JSON.stringify(rows)]);
      if (lost.length === 0) return;
      const blanked = await manager.query<{ tenant: string; ids: string[] }[]>(BLANK, [
        lost.map(({ tenant }) => tenant),
      ]);
      // The last has no events, and only has the topics cleared.
      for (const { tenant, ids } of [...blanked, { tenant: NOBODY, ids: [] }])
        await manager.query(ERASE, [`job_${sortableId(clock.now())}`, clock.date(), tenant, ids]);
      for (const statement of [REJECTIONS, SCHEDULED]) await manager.query(statement);
    });
  }
}
