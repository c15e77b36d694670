import { Injectable } from '@nestjs/common';
import { EVERY_TENANT, Services, type ErasureChoice } from '#contracts';
import { Directory } from '#directory';
import { Database } from '#postgres';
import { clock, firstIdAt } from '#values';
import type { EventRow } from '../../event-rows.js';
import { coveredAmong, eventToldOf } from '../../intake/erased.js';
import { Ownership } from '../../intake/ownership.js';
import { lockPartition } from '../../intake/partition-locks.js';
import { cancel, DELIVERIES_AT_ONCE, type Deliveries } from '../../queue/cancel.js';
import { releasePayloads } from '../../queue/shared-payloads.js';
import { JobRunner } from '../../recovery/jobs/job-runner.js';
import type { JobRow, JobSteps } from '../../recovery/jobs/job.js';
import { Outbox } from '../../recovery/outbox.js';
import { storable } from '../rejections/rejection.js';
import { typeIs } from '../search/conditions.js';
import { scrub } from './scrub.js';
import { TopicCopies } from './topic-copies.js';

type Erasure = JobRow<
  ErasureChoice & {
    isOperators?: boolean; /** Only its parent's copies of this tenant's events. */
    child?: string;
  }
>;
/** Gives whether it found nothing left to blank or to cancel. */
type Pass = AsyncGenerator<void, boolean>;

const MOST_EVENTS_A_PAGE = 100;
const DELIVERIES_A_PAGE = 2000;

const WITH_KEY = `
  SELECT ref FROM delivery.event_log WHERE tenant = $1 AND key = $2 AND ref < $3 AND received_at <= $4
    AND ($6::text IS NULL OR child = $6) ORDER BY ref DESC LIMIT $5`;

const WITH_IDS = 'SELECT ref FROM delivery.event_ids WHERE tenant = $1 AND id = ANY ($2)';

const PARENTS = 'SELECT child, tenant FROM delivery.parents WHERE child = ANY ($1)';

const TENANTS_AT_ONCE = 500;

/** Those of the tenants that have an event with the key or one of the ids. */
const HOLDERS = `
  SELECT t.id FROM unnest($1::text[]) t(id)
  WHERE EXISTS (SELECT FROM delivery.event_log WHERE tenant = t.id AND key = $2 OFFSET 0)
    OR EXISTS (SELECT FROM delivery.event_ids WHERE tenant = t.id AND id = ANY ($3) OFFSET 0)`;

/** One for many tenants stays for the others. */
const SCHEDULED = `DELETE FROM delivery.scheduled WHERE $1 IN (tenant, '${EVERY_TENANT}') AND (key = $2 AND ref < $4 OR id = ANY ($3))`;

/** Those that name the key or one of the ids, and the tenant or, if the operator asks, none. */
const REJECTIONS = `
  WITH gone AS (
    DELETE FROM delivery.rejections WHERE (tenant = $1 OR $1 = '${EVERY_TENANT}' OR $2 AND tenant IS NULL) AND (key = $3 OR event_id = ANY ($4)) AND at <= $5 RETURNING 1
  )
  UPDATE delivery.jobs SET rejections = rejections + (SELECT count(*) FROM gone) WHERE id = $6`;

const NOTICES_AT_ONCE = 500;
const NOTICES = `
  SELECT ref, id, data FROM delivery.event_log e WHERE tenant = $1 AND ${typeIs('type', `'webhook.delivery_dead'`)} AND ref > $2
  ORDER BY ref LIMIT ${NOTICES_AT_ONCE}`;

/** The relay may have read these events just before they were blanked. */
const DEAD_LETTERS_UNDER_WAY = `
  SELECT serial FROM delivery.outbox WHERE leased_until > $3 AND message ->> 'kind' = 'dead' AND $1 IN (message ->> 'tenant', '${EVERY_TENANT}')
    AND ($2::bigint[] IS NULL OR serial = ANY ($2))`;

const FORGET_OWED = `
  WITH owed AS (
    DELETE FROM delivery.owed WHERE ctid = ANY (ARRAY(
      SELECT o.ctid FROM unnest($2::text[]) w(ref),
        LATERAL (SELECT ctid FROM delivery.owed WHERE tenant = $1 AND id > w.ref AND id < w.ref || '~' OFFSET 0) o))
  )
  SELECT id FROM delivery.event_log WHERE tenant = $1 AND ref = ANY ($2)`;

const CHOSEN = 'tenant = $1 AND ref = ANY ($2)';

export const BLANKED = `data = '', subject = NULL, svix = NULL`;

const BLANK = `
  WITH blanked AS (UPDATE delivery.event_log SET ${BLANKED} WHERE ${CHOSEN} AND octet_length(data) > 0 RETURNING 1),
  counted AS (UPDATE delivery.jobs SET events = events + (SELECT count(*) FROM blanked) WHERE id = $3 AND EXISTS (TABLE blanked))
  TABLE blanked`;

const FORGET_KEYS = `UPDATE delivery.event_log SET key = NULL WHERE ${CHOSEN} AND (key IS NULL) IS FALSE AND octet_length(data) = 0`;

const deliveriesIn = (table: string): string =>
  `SELECT id, subscription_id, ${table === 'queue'} AS is_queued FROM delivery.${table} WHERE tenant = $1 AND id > w.ref AND id < w.ref || '~'`;

const DELIVERIES = `
  SELECT d.* FROM unnest($2::text[]) w(ref),
    LATERAL (${['queue', 'delivery_log'].map(deliveriesIn).join(' UNION ALL ')} OFFSET 0) d
  ORDER BY id DESC`;

/**
 * Does erasures. A request may be under way, or a replay may queue an event just before it is blanked, so it passes
 * over the events until it finds nothing left. An event keeps its key until then, since that is how it is found.
 */
@Injectable()
export class Eraser {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly ownership: Ownership,
    private readonly outbox: Outbox,
    private readonly services: Services,
    private readonly topicCopies: TopicCopies,
    runner: JobRunner,
  ) {
    runner.handle<ErasureChoice>('erase', (job) => this.#erase(job));
  }

  /** Outwaits the commits that began too early to see the erasure. Gives a time by which their events were received. */
  async settle(job: string): Promise<Date | undefined> {
    const partitions = await this.database.rows<{ partition: number }>(
      'SELECT partition FROM delivery.partitions',
    );
    for (const { partition } of partitions)
      await this.database.rows(`SELECT ${lockPartition('$1')}`, [partition]);
    const [row] = await this.database.rows<Pick<JobRow, 'settled_at'>>(
      'UPDATE delivery.jobs SET settled_at = coalesce(settled_at, $2) WHERE id = $1 RETURNING settled_at',
      [job, clock.date()],
    );
    return row?.settled_at ?? undefined;
  }

  async *#erase(job: Erasure): JobSteps {
    job.settled_at ??= (await this.settle(job.id)) ?? job.created_at;
    const { key, eventIds = [], isOperators = false } = job.choice;
    const named = [job.tenant, isOperators, storable(key), eventIds.map((id) => storable(id))];
    await this.database.longRunning().change(REJECTIONS, [...named, job.settled_at, job.id]);
    await this.database
      .longRunning()
      .change(SCHEDULED, [job.tenant, key, eventIds, firstIdAt(job.settled_at.getTime() + 1)]);
    const tenants = job.tenant === EVERY_TENANT ? yield* this.#holders(job) : [job.tenant];
    const parts = [
      ...tenants.map((tenant) => ({ ...job, tenant })),
      ...(await this.#parentsParts(job, tenants)),
    ];
    for (const part of parts) yield* this.#eraseEvents(part);
    for (let serials: string[] | undefined; serials?.length !== 0;) {
      if (serials) yield 'waiting';
      const rows = await this.database.rows<{ serial: string }>(DEAD_LETTERS_UNDER_WAY, [
        job.tenant,
        serials,
        clock.date(),
      ]);
      serials = rows.map(({ serial }) => serial);
    }
    for (const part of parts) yield* this.#eraseNotices(part);
    await this.database.change('UPDATE delivery.jobs SET is_paced = true, choice = NULL WHERE id = $1', [
      job.id,
    ]);
    this.topicCopies.chore.wake();
    return 'handed_on';
  }

  /** An erased event keeps its id, and loses its key only at the end, so they are found again after a handover. */
  async *#holders({ choice: { key, eventIds = [] } }: Erasure): AsyncGenerator<void, string[]> {
    const holders: string[] = [];
    for (
      const left = (await this.directory.catchUp()).tenants().map(({ id }) => id);
      left.length > 0;
      yield
    ) {
      const some = left.splice(0, Math.ceil(TENANTS_AT_ONCE / (1 + eventIds.length / 20)));
      holders.push(
        ...(await this.database.rows<{ id: string }>(HOLDERS, [some, key, eventIds])).map(({ id }) => id),
      );
    }
    return holders;
  }

  /** For the copies of these tenants' events that their parents have, or their former parents. */
  async #parentsParts(job: Erasure, tenants: string[]): Promise<Erasure[]> {
    const { key, eventIds } = job.choice;
    const parents = await this.database.rows<{ child: string; tenant: string }>(PARENTS, [tenants]);
    return parents.map(({ child, tenant }) => ({
      ...job,
      tenant,
      choice: { key, child, eventIds: eventIds?.map((id) => `${child}:${id}`) },
    }));
  }

  async *#eraseEvents(job: Erasure): JobSteps {
    while (!(yield* this.#pass(job))) yield 'waiting';
  }

  /** Those that tell of the death of any erased event's delivery. They do not count among the job's events. */
  async *#eraseNotices(job: Erasure): JobSteps {
    const { tenant } = job;
    for (let after = ''; ; yield) {
      const page = await this.database.rows<Pick<EventRow, 'ref' | 'id' | 'data'>>(NOTICES, [tenant, after]);
      const told = page.map(({ data }) => ({
        tenant,
        id: eventToldOf(data) ?? null,
        publishedAt: clock.now(),
      }));
      const eventIds = [...(await coveredAmong(this.database, told, true))].map((place) => page[place]!.id);
      if (eventIds.length > 0) yield* this.#eraseEvents({ ...job, id: '', choice: { eventIds } });
      if (page.length < NOTICES_AT_ONCE) return;
      after = page.at(-1)!.ref;
    }
  }

  async *#pass(job: Erasure): Pass {
    let isClean = true;
    for await (const refs of this.#pages(job)) {
      const wasBlank = (await this.database.rows(BLANK, [job.tenant, refs, job.id])).length === 0;
      const hadEnded = yield* this.#endAndScrub(job, refs);
      if (!wasBlank || !hadEnded) isClean = false;
      else await this.#forget(job.tenant, refs);
      yield;
    }
    return isClean;
  }

  async #forget(tenant: string, refs: string[]): Promise<void> {
    const events = await this.database.rows<{ id: string }>(FORGET_OWED, [tenant, refs]);
    await this.services.subscriptions('answers').forget({ tenant, eventIds: events.map(({ id }) => id) });
    await this.database.call(releasePayloads, [refs]);
    await this.database.change(FORGET_KEYS, [tenant, refs]);
  }

  /** The refs of its events. A key's come newest first, so that cancelling one frees none of the others. */
  async *#pages({
    tenant,
    choice: { key, child, eventIds = [] },
    settled_at,
  }: Erasure): AsyncGenerator<string[]> {
    const fanOut = this.directory.snapshot.subscriptionsOf(tenant).length;
    const size = Math.min(MOST_EVENTS_A_PAGE, Math.ceil(DELIVERIES_A_PAGE / fanOut));
    const refsOf = async (query: string, ...values: unknown[]): Promise<string[]> =>
      (await this.database.rows<{ ref: string }>(query, [tenant, ...values])).map(({ ref }) => ref);
    for (let at = 0; at < eventIds.length; at += size) yield refsOf(WITH_IDS, eventIds.slice(at, at + size));
    for (let below = '~'; key !== undefined;) {
      const refs = await refsOf(WITH_KEY, key, below, settled_at, size, child);
      if (refs.length === 0) return;
      yield refs;
      below = refs.at(-1)!;
    }
  }

  async *#endAndScrub({ id: job, tenant }: Erasure, refs: string[]): Pass {
    type Row = { id: string; subscription_id: string; is_queued: boolean };
    const rows = await this.database.rows<Row>(DELIVERIES, [tenant, refs]);
    const byPartition = new Map<number, Row[]>();
    for (const row of rows) {
      const partition = this.ownership.partitionOf(row.subscription_id);
      if (!byPartition.get(partition)?.push(row)) byPartition.set(partition, [row]);
    }
    const { partitionCount } = this.ownership;
    for (const [partition, left] of byPartition) {
      while (left.length > 0) {
        const some = left.splice(0, DELIVERIES_AT_ONCE);
        const deliveries: Deliveries = {
          place: [partition, partitionCount],
          tenant,
          ids: some.map(({ id }) => id),
        };
        if (some.some(({ is_queued }) => is_queued)) {
          await cancel(this.database, deliveries, job);
          this.outbox.wake();
        }
        yield* scrub(this.database, deliveries);
      }
    }
    return !rows.some(({ is_queued }) => is_queued);
  }
}
