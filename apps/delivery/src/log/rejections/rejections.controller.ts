import { Controller, UseFilters } from '@nestjs/common';
import { EventPattern } from '@nestjs/microservices';
import { BatchErrorFilter, type IncomingRecord, type RecordBatch } from '#kafka';
import { Database } from '#postgres';
import { clock } from '#values';
import { Totals } from '../overview/totals.js';
import { eraseRejected } from './purge.js';
import { copiedFrom, erasedAmong, readRejection, type Rejection } from './rejection.js';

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

const MOVE =
  'UPDATE delivery.rejections r SET moved_to = m.place FROM unnest($1::text[], $2::bigint[]) m(id, place) WHERE r.id = m.id';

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
      const all = records.slice(start, start + ROWS_AT_ONCE);
      const copies = all.filter(copiedFrom);
      if (copies.length > 0)
        await this.database.change(MOVE, [copies.map(copiedFrom), copies.map(({ offset }) => offset)]);
      const some = all.filter((record) => !copiedFrom(record));
      const rows = some.map((each) => readRejection(each, clock.now()));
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
    const erased = [...(await erasedAmong(this.database, rows, records))].map((place) => rows[place]!.id);
    if (erased.length > 0) await eraseRejected(this.database, erased);
  }
}
