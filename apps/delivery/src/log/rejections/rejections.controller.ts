import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import type { IncomingRecord, RecordBatch } from '#kafka';
import { BatchErrorFilter } from '#kafka-transport';
import { Database } from '#postgres';
import { TIMESTAMP_HEADER } from '#sources';
import { coveredAmong } from '../../intake/erased.js';
import { Totals } from '../overview/totals.js';
import { readRejection, type Rejection } from './rejection.js';

export const REJECTIONS = 'rejections';

const ROWS_AT_ONCE = 200;
const COLUMNS = [
  'at',
  'size',
  'id',
  'tenant',
  'type',
  'key',
  'code',
  'reason',
  'origin',
  'value',
  'event_id',
] as const;
const STORE = `
  INSERT INTO delivery.rejections (${COLUMNS.join()})
  SELECT * FROM unnest($1::timestamptz[], $2::int[], $3::text[], $4::text[], $5::text[], $6::text[], $7::text[],
    $8::text[], $9::text[], $10::bytea[], $11::text[])
  ON CONFLICT DO NOTHING`;

/** Copies the rejected topic into a table, where operators can look through it. */
@Controller()
@UseFilters(BatchErrorFilter)
export class RejectionsController {
  constructor(
    private readonly database: Database,
    private readonly totals: Totals,
  ) {}

  @EventPattern(REJECTIONS)
  async store({ records }: RecordBatch): Promise<void> {
    for (let start = 0; start < records.length; start += ROWS_AT_ONCE) {
      const some = records.slice(start, start + ROWS_AT_ONCE);
      const rows = some.map((each) => readRejection(each, Date.now()));
      const stored = await this.database.change(
        STORE,
        COLUMNS.map((column) => rows.map((row) => row[column])),
      );
      this.totals.add('rejected', stored);
      await this.#dropErased(rows, some);
    }
  }

  /** Only once they are stored: an erasure then either finds them, or is found here. */
  async #dropErased(rows: Rejection[], records: IncomingRecord[]): Promise<void> {
    const named = rows.map(({ tenant, event_id: id, key, at }, place) => {
      const given = Number(records[place]!.headers[TIMESTAMP_HEADER]?.toString());
      return { tenant, id, key, publishedAt: Math.min(given > 0 ? given : Infinity, at.getTime()) };
    });
    const erased = [...(await coveredAmong(this.database, named))].map((place) => rows[place]!.id);
    if (erased.length > 0)
      await this.database.change('DELETE FROM delivery.rejections WHERE id = ANY ($1)', [erased]);
  }
}
