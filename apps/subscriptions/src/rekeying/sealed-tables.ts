/** Every table that holds values sealed with a data key. */
import {
  mapSealed,
  sealedValuesIn,
  type DataKey,
  type Keyring,
  type Sealed,
  type Subscription,
  type Tenant,
} from '#directory';
import type { Database } from '#postgres';
import { parseJson, stringifyJson } from '#values';
import { tenantPages } from './key-histories.js';

const ROWS_AT_ONCE = 250;

export interface SealedRow {
  key: string;
  /** Whom its values are sealed for. */
  owner: string;
  text: string;
  /** Undefined if its tenant is gone. */
  dataKey: DataKey | undefined;
}

export interface SealedTable {
  pages(database: Database, keyring: Keyring): AsyncGenerator<SealedRow[], void, void>;
  valuesIn(text: string): Sealed[];
  resealed(row: SealedRow, dataKey: DataKey): string;
  /** Takes keys, texts as they were read, and new texts. It passes over a row that has changed or is locked. */
  rewrite: string;
}

type Stored = Omit<SealedRow, 'dataKey'> & { tenant: string | null };

/** Gives the data key of a tenant's stored state, and unwraps each once. */
export function unwrapper(keyring: Keyring): (state: string | null | undefined) => DataKey | undefined {
  const known = new Map<string, DataKey>();
  return (state) => {
    if (!state) return undefined;
    if (!known.has(state)) known.set(state, keyring.dataKeyOf(parseJson(state) as unknown as Tenant));
    return known.get(state);
  };
}

async function* rowPages(
  database: Database,
  query: string,
  start: string,
): AsyncGenerator<Stored[], void, void> {
  for (let after = start; ;) {
    const rows = await database.rows<Stored>(`${query} LIMIT ${ROWS_AT_ONCE}`, [after]);
    if (rows.length === 0) return;
    yield rows;
    after = rows.at(-1)!.key;
  }
}

function rewriting(table: string, key: string, keyType: string, column: string, among = 'true'): string {
  return `
    WITH free AS MATERIALIZED (
      SELECT g.key, g.resealed FROM unnest($1::${keyType}[], $2::text[], $3::text[]) g(key, seen, resealed),
      LATERAL (SELECT FROM subscriptions.${table} r WHERE ${among} AND r.${key} = g.key AND r.${column} = g.seen FOR UPDATE SKIP LOCKED) locked
    )
    UPDATE subscriptions.${table} r SET ${column} = free.resealed FROM free WHERE ${among} AND r.${key} = free.key`;
}

/** A row comes with its tenant in one statement, since a tenant may be purged and made anew between two. */
function ofSubscriptions(
  table: string,
  key: string,
  keyType: 'text' | 'bigint',
  column: string,
): SealedTable {
  const among = `r.kind = 'subscription'`;
  const query = `
    SELECT r.${key} AS key, r.id AS owner, r.${column} AS text,
      (SELECT t.state FROM subscriptions.states t WHERE t.kind = 'tenant' AND t.id = r.tenant) AS tenant
    FROM subscriptions.${table} r WHERE ${among} AND r.${key} > $1 AND r.${column} IS NOT NULL ORDER BY r.${key}`;
  const fieldsIn = (text: string): Partial<Subscription> => parseJson(text) as Partial<Subscription>;
  return {
    async *pages(database, keyring) {
      for await (const rows of rowPages(database, query, keyType === 'text' ? '' : '0')) {
        const dataKeyOf = unwrapper(keyring);
        yield rows.map((row) => ({ ...row, dataKey: dataKeyOf(row.tenant) }));
      }
    },
    valuesIn: (text) => sealedValuesIn(fieldsIn(text)),
    resealed: ({ text, owner }, dataKey) =>
      stringifyJson(mapSealed(fieldsIn(text), (sealed, signs) => dataKey.reseal(sealed, owner, signs))),
    rewrite: rewriting(table, key, keyType, column, among),
  };
}

const ANSWERS_PAGE = `
  SELECT key, key AS owner, answer AS text FROM subscriptions.answers
  WHERE key > $1 AND answer <> '' AND key NOT LIKE 'operator %' ORDER BY key`;

const TENANT_STATES = `SELECT state FROM subscriptions.states WHERE kind = 'tenant' AND id = ANY ($1)`;

/** An answer's key starts with its tenant's incarnation, which no index holds. */
export const ANSWERS: SealedTable = {
  async *pages(database, keyring) {
    const incarnationOf = ({ key }: Stored): string => key.slice(0, key.indexOf(' '));
    /** Null for an incarnation that is gone. */
    const ids = new Map<string, string | null>();
    for await (const rows of rowPages(database, ANSWERS_PAGE, '')) {
      const unknown = rows.map(incarnationOf).filter((incarnation) => !ids.has(incarnation));
      for (const incarnation of unknown) ids.set(incarnation, null);
      if (unknown.length > 0) {
        for await (const tenants of tenantPages(database.manager))
          for (const { incarnation, id } of tenants) ids.set(incarnation, id);
      }
      const wanted = rows.flatMap((row) => ids.get(incarnationOf(row)) ?? []);
      const dataKeys = new Map<string, DataKey>();
      for (const { state } of await database.rows<{ state: string | null }>(TENANT_STATES, [wanted])) {
        const tenant = parseJson(state ?? 'null') as unknown as Tenant | null;
        if (tenant) dataKeys.set(tenant.incarnation, keyring.dataKeyOf(tenant));
      }
      yield rows.map((row) => ({ ...row, dataKey: dataKeys.get(incarnationOf(row)) }));
    }
  },
  valuesIn: (text) => [text as Sealed],
  resealed: ({ text, owner }, dataKey) => dataKey.reseal(text as Sealed, owner, false),
  rewrite: rewriting('answers', 'key', 'text', 'answer'),
};

/** States come before events, because a command copies sealed values from a state into an event. */
export const SEALED_TABLES: SealedTable[] = [
  ofSubscriptions('states', 'id', 'text', 'state'),
  ofSubscriptions('stream_events', 'position', 'bigint', 'data'),
  ANSWERS,
];

/** Whether it holds a value that its tenant's present data key did not seal. */
export function isBehind(table: SealedTable, { text, owner, dataKey }: SealedRow): boolean {
  return dataKey !== undefined && table.valuesIn(text).some((sealed) => !dataKey.hasSealed(sealed, owner));
}
