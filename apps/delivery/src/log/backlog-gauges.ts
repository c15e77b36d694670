import { Injectable } from '@nestjs/common';
import { Database } from '#postgres';
import { sampled } from '#telemetry';
import { coalesced } from '#values';
import { Ownership } from '../intake/ownership.js';
import { WITH_HEADS } from '../queue/sql.js';
import { Scheduler } from '../scheduling/scheduler.js';

interface Backlog {
  deliveries: number;
  subscriptions: number;
  age: number;
}

const COUNTED_EXACTLY = 100_000;

/** Its cost is bounded however long the queue: one index lookup for each subscription, and a count that stops. */
const BACKLOG = `${WITH_HEADS}
  SELECT count(*)::float8 AS subscriptions, greatest(extract(epoch FROM now() - min(queued_at)), 0)::float8 AS age, (
    SELECT CASE WHEN count(*) < ${COUNTED_EXACTLY} THEN count(*)
      ELSE greatest(count(*), pg_stat_get_live_tuples('delivery.queue'::regclass)) END::float8
    FROM (SELECT FROM delivery.queue LIMIT ${COUNTED_EXACTLY}) counted
  ) AS deliveries
  FROM heads`;

/** The gauges of waiting work. The queue is the whole installation's, so only the leading process reads it. */
@Injectable()
export class BacklogGauges {
  constructor(database: Database, ownership: Ownership, scheduler: Scheduler) {
    // The three gauges of a scrape share one query.
    const read = coalesced(() => database.rows<Backlog>(BACKLOG));
    const figure = (name: keyof Backlog) => async () => (ownership.leads ? (await read())[0]![name] : []);
    sampled('hookyard_backlog_deliveries', 'Unfinished deliveries.', figure('deliveries'));
    sampled(
      'hookyard_backlog_subscriptions',
      'Subscriptions with unfinished deliveries.',
      figure('subscriptions'),
    );
    sampled('hookyard_backlog_age_seconds', 'Age of the oldest unfinished delivery.', figure('age'));
    sampled(
      'hookyard_open_requests',
      'Requests to receivers that are in flight.',
      () => scheduler.openRequests,
    );
  }
}
