import { time } from '#postgres';

/** An id that a receiver saw, and from which its deliveries cannot be worked out. */
export interface Alias {
  /** 32 hex digits, with or without dashes. */
  alias: string;
  at: number;
  id: string;
  members?: string[];
}

export function storeAliases(json: string): string {
  return `INSERT INTO delivery.aliases (alias, at, id, members)
    SELECT DISTINCT ON (alias, id) alias, ${time('a.at')}, id, members
    FROM jsonb_to_recordset(${json}) AS a(alias uuid, at float8, id text, members text[]) ORDER BY alias, id, a.at DESC
    ON CONFLICT (alias, id) DO UPDATE SET at = excluded.at WHERE excluded.at > aliases.at`;
}
