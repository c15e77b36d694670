import { Any, MoreThan } from 'typeorm';
import { pageOf, readCursor, RpcApi, type Answer, type Ask, type ExportsApi } from '#contracts';
import { Directory, Keyring, type DataKey, type Kind, type Subscription, type Tenant } from '#directory';
import { Database } from '#postgres';
import type { JsonObject } from '#values';
import { pageLength } from '../event-store/pages.js';
import { StoredState } from '../event-store/tables.js';
import { LINES, withVersionsNamed } from './export-lines.js';

const KINDS = Object.keys(LINES) as Kind[];

@RpcApi('exports')
export class Exports implements ExportsApi {
  constructor(
    private readonly database: Database,
    private readonly keyring: Keyring,
    private readonly directory: Directory,
  ) {}

  /** A page holds one kind. */
  async page({ limit, cursor, secrets }: Ask<ExportsApi['page']>): Answer<ExportsApi['page']> {
    const [first, position] = (readCursor(cursor, /^[0-7]:\d{1,18}$/) ?? '0:0').split(':') as [
      string,
      string,
    ];
    for (let place = Number(first), after = position; ; place++, after = '0') {
      const { rows, length } = await this.#rows(KINDS[place]!, after, limit);
      const isLast = place === KINDS.length - 1;
      if (rows.length === 0 && !isLast) continue;
      const keys = secrets && KINDS[place] === 'subscription' ? await this.#dataKeysOf(rows) : undefined;
      const lineOf = LINES[KINDS[place]!] as (state: object, dataKey?: DataKey) => JsonObject;
      const versioned = (await this.directory.catchUp()).eventTypes().filter(({ versions }) => versions);
      return pageOf(
        rows,
        length,
        ({ firstPosition }) => `${place}:${firstPosition}`,
        ({ kind, state, tenant }) =>
          lineOf(
            kind === 'subscription' ? withVersionsNamed(state as Subscription, versioned) : state!,
            keys?.get(tenant!),
          ),
        isLast ? undefined : `${place + 1}:0`,
      );
    }
  }

  async #rows(kind: Kind, after: string, limit: number): Promise<{ rows: StoredState[]; length: number }> {
    const query = this.database.manager
      .createQueryBuilder(StoredState, 's')
      .where({ kind, firstPosition: MoreThan(after) })
      .andWhere(kind === 'tenant' ? `'live' = ANY (s.labels)` : 's.state IS NOT NULL')
      .orderBy('s.firstPosition', 'ASC');
    const length = await pageLength(query, 's.state', limit);
    return { rows: await query.limit(length + 1).getMany(), length };
  }

  async #dataKeysOf(rows: StoredState[]): Promise<Map<string, DataKey>> {
    const id = Any([...new Set(rows.map(({ tenant }) => tenant!))]);
    const tenants = await this.database.manager.findBy(StoredState, { kind: 'tenant', id });
    return new Map(
      tenants.flatMap(({ id, state }) => (state ? [[id, this.keyring.dataKeyOf(state as Tenant)]] : [])),
    );
  }
}
