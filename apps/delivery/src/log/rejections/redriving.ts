import { Injectable } from '@nestjs/common';
import type { RedriveChoice } from '#contracts';
import { Directory, type Snapshot } from '#directory';
import { acceptedRecord, attributeValue, envelopeIn, type WebhookEvent } from '#events';
import { Shares } from '#fairness';
import { Browser, Producer, Topics, type OutgoingRecord } from '#kafka';
import { Database } from '#postgres';
import { Settings } from '#settings';
import { judge, REF_HEADER, Registry, Schemas } from '#sources';
import { clock, derivedId, firstIdAt, Refusal, SECOND } from '#values';
import { coveredAmong, type Named } from '../../intake/erased.js';
import { ID_CONFLICT } from '../../intake/intake.js';
import { JobRunner } from '../../recovery/jobs/job-runner.js';
import type { JobRow, JobSteps } from '../../recovery/jobs/job.js';
import { Originals, type Original } from './originals.js';
import { eraseRejected } from './purge.js';
import { LONGEST_REASON, offsetIn, storable, type Rejection } from './rejection.js';

/** `lastId` is the latest rejection when it began. */
export type Redrive = JobRow<Omit<RedriveChoice, 'since'> & { lastId: string }> &
  Record<Result['outcome'], number>;

type Row = Pick<Rejection, 'id' | 'origin' | 'code' | 'at'> & { moved_to: number | null };

interface Result {
  id: string;
  outcome: 'redriven' | 'skipped' | 'rejected' | 'gone';
  event?: OutgoingRecord;
  /** What the record has turned out to be. */
  named?: Named;
  /** If the reason is no longer what it was. */
  refusal?: Refusal;
}

const SKIPPED =
  'A redrive skipped it, since its source now makes no event of it. Change the filter and redrive it, or erase it.';

const PAGE_ROWS = 200;
const PAGE_BYTES = 4 * 1024 * 1024;

const NEXT_PAGE = `
  SELECT id, origin, code, at, moved_to::float8 FROM delivery.rejections
  WHERE id > $1 AND id <= $2 AND redriven_at IS NULL AND ($3::text IS NULL OR tenant = $3) AND ($4::text IS NULL OR code = $4)
    AND ($5::text IS NULL OR split_part(origin, '/', 1) = $5) AND ($6::text[] IS NULL OR id = ANY ($6))
  ORDER BY id LIMIT ${PAGE_ROWS}`;

const count = (outcome: string): string =>
  `${outcome} = ${outcome} + (SELECT count(*) FROM results WHERE outcome = '${outcome}')`;

/** Two processes may do one page. Its events then have the same ids, and only one moves the job on. */
const RECORD_PAGE = `
  WITH results AS (SELECT * FROM unnest($4::text[], $5::text[], $6::text[], $7::text[], $8::text[], $9::text[], $10::text[])
    r(id, outcome, code, reason, tenant, event_id, key)),
  job AS (
    UPDATE delivery.jobs SET after_ref = (SELECT max(id COLLATE "C") FROM results), error = NULL,
      ${['redriven', 'skipped', 'rejected', 'gone'].map(count).join(', ')}
    WHERE id = $1 AND after_ref = $2 AND finished_at IS NULL RETURNING id
  )
  UPDATE delivery.rejections x
  SET redriven_at = CASE WHEN outcome = 'redriven' THEN $3::timestamptz END,
    code = coalesce(r.code, x.code), reason = coalesce(r.reason, x.reason),
    tenant = coalesce(r.tenant, x.tenant), event_id = coalesce(r.event_id, x.event_id), key = coalesce(r.key, x.key)
  FROM results r WHERE x.id = r.id AND x.redriven_at IS NULL AND EXISTS (TABLE job)`;

/**
 * The place that the record had among its neighbours, with an ending of the event's own. A record that names none was
 * read a moment before it was rejected.
 */
function refFor({ id, at }: Pick<Row, 'id' | 'at'>, given: string | undefined, event: WebhookEvent): string {
  const place =
    given ?? firstIdAt(at.getTime() - SECOND) + offsetIn(id).toString(32).padStart(3, '0').slice(-3);
  return place.slice(0, 13) + derivedId('ref', id, event.id).slice(-7);
}

/** Judges rejected records again, oldest first, and publishes those that now pass as the gateway would. */
@Injectable()
export class Redriving {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly browser: Browser,
    private readonly registry: Registry,
    private readonly producer: Producer,
    private readonly shares: Shares,
    private readonly topics: Topics,
    private readonly settings: Settings,
    runner: JobRunner,
  ) {
    runner.handle('redrive', (job) => this.#steps(job as Redrive));
  }

  async *#steps({ id, after_ref, choice: { lastId, tenant, code, topic, ids } }: Redrive): JobSteps {
    for (let after = after_ref!; ; yield) {
      const rows = await this.database
        .longRunning()
        .rows<Row>(NEXT_PAGE, [after, lastId, tenant, code, topic, ids]);
      if (rows.length === 0) return;
      const results = await this.#redrive(rows);
      await this.#record(id, after, results);
      after = results.at(-1)!.id;
    }
  }

  async #redrive(rows: Row[]): Promise<Result[]> {
    const directory = await this.directory.catchUp();
    const originals = new Originals(this.browser, this.topics.rejected);
    const ofTopics = new Map<string, Schemas>();
    const schemasOf = ({ topic }: Original): Schemas =>
      ofTopics.get(topic) ?? ofTopics.set(topic, new Schemas(this.registry, topic)).get(topic)!;
    const results: Result[] = [];
    let bytes = 0;
    for (const row of rows) {
      const original = await this.#originalOf(row, originals, directory);
      results.push(
        original
          ? await this.#judge(row, original, directory, schemasOf(original))
          : { id: row.id, outcome: 'gone' },
      );
      if ((bytes += results.at(-1)!.event?.value!.length ?? 0) > PAGE_BYTES) break;
    }
    await this.#dropErased(results.filter(({ named }) => named));
    await this.producer.send(results.flatMap(({ event }) => event ?? []));
    return results;
  }

  /** An erasure may have missed them, if their tenant or key could not be read until now. */
  async #dropErased(results: Result[]): Promise<void> {
    const places = await coveredAmong(
      this.database,
      results.map(({ named }) => named!),
    );
    const erased = results.filter((_, place) => places.has(place));
    if (erased.length === 0) return;
    for (const result of erased) Object.assign(result, { outcome: 'gone', event: undefined });
    await eraseRejected(
      this.database,
      erased.map(({ id }) => id),
    );
  }

  async #originalOf(row: Row, originals: Originals, directory: Snapshot): Promise<Original | undefined> {
    const copy = await originals.copyOf(row);
    if (!copy) return undefined;
    const isCut = 'hookyard-truncated-from' in copy.record.headers;
    return isCut || (copy.routed && directory.source(copy.topic)) ? originals.atOrigin(copy) : copy;
  }

  async #judge(
    { id, code, at }: Row,
    original: Original,
    directory: Snapshot,
    schemas: Schemas,
  ): Promise<Result> {
    const { topic, partition, record, routed } = original;
    const { topics, settings: limits } = this;
    const source = directory.source(topic);
    // Without its source's map, the record would be misread. What Hookyard set aside of its own is no event.
    if ((!source && !topics.isAlwaysRead(topic)) || code === 'unreadable_batch')
      return { id, outcome: 'rejected' };
    const terms = { topic, partition, source, directory, schemas, limits, now: clock.now() };
    const { verdict } = await judge(record, terms, this.shares);
    if (typeof verdict === 'string')
      return { id, outcome: 'skipped', refusal: new Refusal('invalid', code, SKIPPED) };
    if (verdict instanceof Refusal) return { id, outcome: 'rejected', refusal: verdict };
    const { event, tenant, missing } = verdict;
    if (code === ID_CONFLICT && routed) {
      const { members } = envelopeIn(routed, { ...limits, maxJsonDepth: Infinity });
      const isAsBefore = (['id', 'tenant'] as const).every(
        (name) => attributeValue(members.get(name)) === event[name],
      );
      if (isAsBefore) return { id, outcome: 'rejected' };
    }
    const named = {
      tenant: tenant.id || null,
      id: event.id,
      key: event.key,
      publishedAt: Math.min(record.timestamp, at.getTime()),
    };
    const redriven = acceptedRecord(
      topics.events,
      { ...event, tenants: event.tenants && verdict.audience!.map((one) => one.id) },
      tenant.incarnation,
    );
    redriven.headers = { ...redriven.headers, [REF_HEADER]: refFor({ id, at }, original.ref, event) };
    // Those of its tenants that have the event already take it as a repeat.
    return { id, named, outcome: missing ? 'rejected' : 'redriven', refusal: missing, event: redriven };
  }

  async #record(job: string, after: string, results: Result[]): Promise<void> {
    await this.database.change(RECORD_PAGE, [
      job,
      after,
      clock.date(),
      results.map(({ id }) => id),
      results.map(({ outcome }) => outcome),
      results.map(({ refusal }) => refusal?.code),
      results.map(({ refusal }) => storable(refusal?.message, LONGEST_REASON)),
      ...(['tenant', 'id', 'key'] as const).map((name) =>
        results.map(({ named }) => storable(named?.[name])),
      ),
    ]);
  }
}
