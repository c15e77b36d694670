import type { MigrationInterface, QueryRunner } from 'typeorm';
import { PRESETS, type Dialect } from '#dialects';
import { forwardOnly } from '#postgres';
import { parseJson, stringifyJson } from '#values';

/** Each preset that had an `-exact` twin, with the headers in which it differed from that. */
const VENDORS: Record<string, Dialect['headers']> = {
  proign: { 'X-Proign-Delivery-ID': '{attempt.id}' },
  price2b: {},
  regen: {},
  ibakepro: {},
  vesuviopay: {},
  typemenu: { 'X-Webhook-Delivery-Id': '{delivery.bareId}' },
  'event-grid': {},
  'event-grid-pascal': {},
};

/** A user's own JSON may hold the same text, so each row that does is parsed. */
async function rename(
  runner: QueryRunner,
  [table, column]: [string, string],
  from: string,
  to: string,
): Promise<void> {
  for (let after = '0'; ;) {
    const rows = await runner.manager.query<{ position: string; json: string }[]>(
      `SELECT position, ${column} AS json FROM subscriptions.${table}
       WHERE kind IN ('tenant', 'subscription') AND position > $1 AND strpos(${column}, $2) > 0 ORDER BY position LIMIT 2000`,
      [after, `"dialect":"${from}"`],
    );
    if (rows.length === 0) return;
    const renamed = rows.map(({ json }) => {
      const fields = parseJson(json) as { dialect?: string };
      return fields.dialect === from ? stringifyJson({ ...fields, dialect: to }) : json;
    });
    await runner.query(
      `UPDATE subscriptions.${table} t SET ${column} = g.json FROM unnest($1::bigint[], $2::text[]) g(position, json) WHERE t.position = g.position`,
      [rows.map(({ position }) => position), renamed],
    );
    after = rows.at(-1)!.position;
  }
}

/** The log renders a request again in its dialect as that was then, so the earlier form goes into the name's history. */
async function keepEarlierForm(runner: QueryRunner, name: string): Promise<void> {
  const preset = PRESETS.get(name)!;
  const fields = preset.body.fields!.map((field) =>
    /^\{event\.utc\w+\}$/.test(String(field.value)) ? { ...field, value: '{event.timestamp}' } : field,
  );
  const earlier = {
    ...preset,
    body: { ...preset.body, fields },
    headers: { ...preset.headers, ...VENDORS[name] },
  };
  await runner.query(
    `INSERT INTO subscriptions.stream_events (kind, id, version, type, format, data, actor, at)
     SELECT 'dialect', $1, version, type, 1, data, 'hookyard', at
     FROM (VALUES (1, 'DialectDefined', $2, 'epoch'::timestamptz), (2, 'DialectRemoved', '{}', $3)) e(version, type, data, at)
     WHERE EXISTS (SELECT FROM subscriptions.stream_events WHERE kind = 'subscription' AND strpos(data, $4) > 0) ORDER BY version`,
    [name, stringifyJson(earlier), new Date(), `"dialect":"${name}"`],
  );
}

export class MergePresets1798858800000 implements MigrationInterface {
  down = forwardOnly;

  async up(runner: QueryRunner): Promise<void> {
    await runner.query(`SELECT pg_advisory_xact_lock(hashtext('hookyard commands'), 0)`);
    for (const name of Object.keys(VENDORS)) {
      await keepEarlierForm(runner, name);
      const twin = `${name}-exact`;
      const operators = `SELECT FROM subscriptions.states WHERE kind = 'dialect' AND id = $1 AND state IS NOT NULL`;
      if ((await runner.manager.query<object[]>(operators, [twin])).length > 0) continue;
      await rename(runner, ['stream_events', 'data'], twin, name);
      await rename(runner, ['states', 'state'], twin, name);
      await runner.query(
        `WITH renamed AS (UPDATE subscriptions.states SET labels = array_replace(labels, $1, $2) WHERE $1 = ANY (labels) RETURNING kind, id)
         INSERT INTO subscriptions.outbox (kind, id) TABLE renamed`,
        [`dialect:${twin}`, `dialect:${name}`],
      );
    }
  }
}
