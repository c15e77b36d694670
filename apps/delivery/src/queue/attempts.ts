import type { AttemptSummary } from '#contracts';
import type { Database } from '#postgres';
import { attemptId } from '../delivery-ids.js';

export interface AttemptRow {
  delivery_id: string;
  number: number;
  at: Date;
  status_code: number | null;
  duration_ms: number;
  error: string | null;
  response_body: string | null;
  details: string | null;
  dialect: string | null;
}

export function attemptSummary(row: AttemptRow): AttemptSummary {
  return {
    id: attemptId(row.delivery_id, row.number),
    at: row.at.toISOString(),
    statusCode: row.status_code,
    durationMs: row.duration_ms,
    error: row.error,
    responseBody: row.response_body,
  };
}

function attemptRows(tenant: string, delivery: string): string {
  return `SELECT at, number, duration_ms, status_code, delivery_id, error, response_body, details, dialect
    FROM delivery.attempts WHERE delivery_id = ${delivery}
    UNION ALL
    SELECT sent_at, attempt_count, duration_ms, last_status_code, id, last_error, response_body, details, dialect
    FROM delivery.delivery_log f WHERE f.tenant = ${tenant} AND f.id = ${delivery} AND sent_at IS NOT NULL`;
}

/** A delivery's first attempts, in order. Only the last `detailed` of them have their details, which may be large. */
export function attemptsOf(
  database: Database,
  { tenant, delivery, attemptCount }: Wanted,
  detailed: number,
): Promise<AttemptRow[]> {
  return database.rows<AttemptRow>(
    `SELECT at, number, duration_ms, status_code, delivery_id, error, response_body, dialect,
       CASE WHEN number > $4 THEN details END AS details
     FROM (${attemptRows('$1', '$2')}) a WHERE number <= $3 ORDER BY number`,
    [tenant, delivery, attemptCount, attemptCount - detailed],
  );
}

interface Wanted {
  tenant: string;
  delivery: string;
  attemptCount: number;
}

/** One attempt of each delivery, in the order asked for, with a gap for each that was never made. */
export async function readAttempts(
  database: Database,
  wanted: Wanted[],
): Promise<(AttemptRow | undefined)[]> {
  const rows = await database.rows<AttemptRow>(
    `SELECT a.* FROM unnest($1::text[], $2::text[], $3::int[]) w(tenant, id, number),
       LATERAL (${attemptRows('w.tenant', 'w.id')} OFFSET 0) a WHERE a.number = w.number`,
    [
      wanted.map(({ tenant }) => tenant),
      wanted.map(({ delivery }) => delivery),
      wanted.map(({ attemptCount }) => attemptCount),
    ],
  );
  const byId = new Map(rows.map((row) => [attemptId(row.delivery_id, row.number), row]));
  return wanted.map(({ delivery, attemptCount }) => byId.get(attemptId(delivery, attemptCount)));
}
