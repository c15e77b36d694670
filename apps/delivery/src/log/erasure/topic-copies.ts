import { Injectable } from '@nestjs/common';
import { isolating } from '#fairness';
import { isRefusal, Producer, Topics, type IncomingRecord, type Kafka } from '#kafka';
import { Database } from '#postgres';
import { Chore, Chores, Runtime } from '#runtime';
import { Log } from '#telemetry';
import { clock, HOUR, MINUTE, pause, SECOND } from '#values';
import { coveredAmong, ofDeletedTenants, type Named } from '../../intake/erased.js';
import { Ownership } from '../../intake/ownership.js';
import { isOutage, JobRunner, MOST_FAILURES } from '../../recovery/jobs/job-runner.js';
import {
  attributesOf,
  copiedFrom,
  COPY_HEADER,
  erasedAmong,
  readRejection,
  storable,
} from '../rejections/rejection.js';

const CHECK_MS = 2 * SECOND;
/** A pass reads both topics whole, so erasures gather for some times as long before the next. */
const [REST_FACTOR, LONGEST_REST_MS] = [4, HOUR];
/** Kafka looks for segments to delete this often, unless its operator has changed that. */
const DELETION_CHECK_MS = 5 * MINUTE;

const WAITING = `SELECT id FROM delivery.jobs WHERE finished_at IS NULL AND kind = 'erase' AND is_paced`;
const COMPLETE = `
  UPDATE delivery.jobs SET status = 'completed', finished_at = $2, copies_until = $3, choice = NULL WHERE id = ANY ($1)`;

/** One of the topics that keep whole events for long. */
interface Kept {
  topic: string;
  /** What each record's copy is to carry in `hookyard-copy-of`, or nothing for one that is to go. */
  survivors(records: IncomingRecord[]): Promise<(string | undefined)[]>;
  /** The group of Hookyard's that must have read a record before it is deleted. */
  reader?: string;
}

/**
 * Ends erasures, by taking what they cover off the dead-letter and rejected topics. Kafka deletes only a topic's start,
 * so the records before the last erased one are written again, and then all up to that one are deleted.
 */
@Injectable()
export class TopicCopies {
  readonly chore: Chore;
  readonly #kafka: Kafka;
  #failures = new Map<string, number>();

  constructor(
    private readonly database: Database,
    private readonly producer: Producer,
    private readonly topics: Topics,
    private readonly log: Log,
    private readonly runner: JobRunner,
    chores: Chores,
    { kafka }: Runtime,
    ownership: Ownership,
  ) {
    this.#kafka = kafka;
    this.chore = chores.add('Erasing from the topics', CHECK_MS, (stopping) =>
      ownership.leads ? this.#pass(stopping) : Promise.resolve(),
    );
  }

  async #pass(stopping: AbortSignal): Promise<void> {
    const jobs = (await this.database.rows<{ id: string }>(WAITING)).map(({ id }) => id);
    if (jobs.length === 0) return;
    const startedAt = performance.now();
    const failed = new Map<string, unknown>();
    const isOwnFault = (error: unknown): boolean => !isOutage(error) && !stopping.aborted;
    try {
      const until = await this.#clearAll(stopping);
      await isolating(jobs, {
        isOwnFault,
        attempt: (some) => this.database.change(COMPLETE, [some, clock.date(), until]),
        setAside: (job, error) => void failed.set(job, error),
      });
    } catch (error) {
      if (!isOwnFault(error)) throw error;
      for (const job of jobs) failed.set(job, error);
    }
    this.#failures = new Map([...failed.keys()].map((job) => [job, (this.#failures.get(job) ?? 0) + 1]));
    for (const [job, err] of failed) {
      this.log.warn({ err, job }, 'A job met an error');
      if (this.#failures.get(job)! >= MOST_FAILURES)
        await this.runner.fail({ id: job, subscription_id: null }, err);
    }
    await pause(Math.min(REST_FACTOR * (performance.now() - startedAt), LONGEST_REST_MS), stopping);
  }

  /** Gives the time until which Kafka keeps other copies. */
  async #clearAll(stopping: AbortSignal): Promise<Date | null> {
    const { deadLetter, rejected, groups } = this.topics;
    const kept: Kept[] = [
      { topic: deadLetter, survivors: (records) => this.#deadLetters(records) },
      { topic: rejected, survivors: (records) => this.#rejections(records), reader: groups.rejections },
    ];
    const carrying = this.topics.carryingEvents();
    for (const one of kept) if (!(await this.#clear(one, stopping))) carrying.push(one.topic);
    return this.#droppedBy(carrying);
  }

  /** False if Kafka does not let this user delete records. */
  async #clear(kept: Kept, stopping: AbortSignal): Promise<boolean> {
    const { browser, trimmer } = this.#kafka;
    const { topic } = kept;
    const [starts, ends] = [await browser.offsets(topic, 'start'), await browser.offsets(topic, 'end')];
    for (const [partition, start] of starts.entries()) {
      const place = { topic, partition };
      let end = start;
      for await (const [records, names] of this.#pages(kept, partition, start, ends[partition]!, stopping))
        end = (records[names.lastIndexOf(undefined)]?.offset ?? end - 1) + 1;
      if (end === start) continue;

      try {
        // It deletes nothing, and shows before anything is copied whether Kafka would.
        await trimmer.deleteBefore(place, start);
      } catch (err) {
        if (!isRefusal(err)) throw err;
        this.log.warn(
          { err, topic },
          'Erased records stay on this topic until they expire. Allow this Kafka user Delete on it',
        );
        return false;
      }
      for await (const [records, names] of this.#pages(kept, partition, start, end, stopping)) {
        const copies = records.flatMap(({ key, value, headers }, index) => {
          const name = names[index];
          return name === undefined
            ? []
            : { ...place, key, value, headers: { ...headers, [COPY_HEADER]: name } };
        });
        await this.producer.send(copies);
      }
      await this.#untilRead(kept, partition, stopping);
      await trimmer.deleteBefore(place, end);
    }
    return true;
  }

  async *#pages(
    kept: Kept,
    partition: number,
    start: number,
    end: number,
    stopping: AbortSignal,
  ): AsyncGenerator<[IncomingRecord[], (string | undefined)[]]> {
    for (let offset = start; offset < end;) {
      stopping.throwIfAborted();
      const { records, nextOffset } = await this.#kafka.browser.read(
        { topic: kept.topic, partition },
        offset,
      );
      if (nextOffset <= offset) throw new Error(`${kept.topic} no longer has the offset ${offset}.`);
      const wanted = records.filter((record) => record.offset < end);
      while (wanted.length > 0) {
        const some = wanted.splice(0, 200);
        yield [some, await kept.survivors(some)];
      }
      offset = nextOffset;
    }
  }

  async #untilRead({ topic, reader }: Kept, partition: number, stopping: AbortSignal): Promise<void> {
    if (reader === undefined) return;
    const { browser } = this.#kafka;
    const end = (await browser.offsets(topic, 'end'))[partition]!;
    while ((await browser.committed(reader, topic, partition + 1))[partition]! < end) {
      await pause(100, stopping);
      stopping.throwIfAborted();
    }
  }

  async #deadLetters(records: IncomingRecord[]): Promise<(string | undefined)[]> {
    const named = records.map(({ value, timestamp }): Named => {
      const { tenant, event, deadAt } = attributesOf(value ?? Buffer.alloc(0));
      const { id, key } = Buffer.isBuffer(event) ? attributesOf(event) : {};
      const publishedAt = Date.parse(String(deadAt)) || timestamp;
      return { tenant: storable(tenant), id: storable(id, 1000), key: storable(key, 1000), publishedAt };
    });
    const erased = new Set([
      ...(await coveredAmong(this.database, named, true)),
      ...(await ofDeletedTenants(this.database, named)),
    ]);
    return records.map((record, place) =>
      erased.has(place) ? undefined : (copiedFrom(record) ?? String(record.offset)),
    );
  }

  async #rejections(records: IncomingRecord[]): Promise<(string | undefined)[]> {
    const rows = records.map((record) => readRejection(record, clock.now()));
    const named = rows.map(({ tenant, at }) => ({ tenant, id: null, publishedAt: at.getTime() }));
    const erased = new Set([
      ...(await erasedAmong(this.database, rows, records)),
      ...(await ofDeletedTenants(this.database, named)),
    ]);
    return rows.map(({ id }, place) => (erased.has(place) ? undefined : id));
  }

  /** Kafka deletes a segment once its newest record has expired. Null if one of the topics keeps its records for good. */
  async #droppedBy(topics: string[]): Promise<Date | null> {
    const described = await this.#kafka.describeTopics(topics);
    const lives = [...described.values()].map(({ config = {} }) => {
      const [retention, segment] = ['retention.ms', 'segment.ms'].map((name) => Number(config[name] ?? -1));
      const expires = config['cleanup.policy']?.includes('delete') && retention! >= 0 && segment! >= 0;
      return expires ? retention! + segment! + DELETION_CHECK_MS : Infinity;
    });
    const until = new Date(clock.now() + Math.max(0, ...lives));
    return until.getFullYear() < 10_000 ? until : null;
  }
}
