import {
  pageOf,
  readCursor,
  RpcApi,
  type Answer,
  type Ask,
  type DialectsApi,
  type DialectView,
  type PageRequest,
} from '#contracts';
import { PRESETS, type Dialect } from '#dialects';
import { dialectsUsedBy, Directory } from '#directory';
import { notFound } from '#values';
import { EventStore } from '../event-store/event-store.js';
import { assertUnused, checkedDialect, dialectAggregate, isPreset, putDialect } from './dialect.js';
import { usersOfDialect } from './lookup.js';

const PLACE_AMONG_PRESETS = /^preset:(\d{1,3})$/;

function view(dialect: Dialect): DialectView {
  return { ...dialect, preset: PRESETS.get(dialect.name) === dialect };
}

@RpcApi('dialects')
export class Dialects implements DialectsApi {
  constructor(
    private readonly store: EventStore,
    private readonly directory: Directory,
  ) {}

  put({ name, definition, ...by }: Ask<DialectsApi['put']>): Answer<DialectsApi['put']> {
    const dialect = checkedDialect(name, definition);
    return this.store.command(by, async (work) => {
      const stream = await work.load(dialectAggregate, name, by);
      const users = await work.states.all('subscription', { label: `dialect:${name}` });
      await stream.append(putDialect(stream.state, dialect, users));
      return { created: stream.state === null, view: { ...view(dialect), etag: stream.etag } };
    });
  }

  async get({ name, tenant }: Ask<DialectsApi['get']>): Answer<DialectsApi['get']> {
    const { state, etag } = await this.store.states.tagged('dialect', name);
    const dialect = state ?? PRESETS.get(name);
    if (!dialect || !(await this.#shownTo(tenant))(dialect)) throw notFound('dialect', name);
    return { ...view(dialect), etag };
  }

  async list({ tenant, ...page }: Ask<DialectsApi['list']>): Answer<DialectsApi['list']> {
    if (tenant === undefined) return this.#page(page);
    const all = [...(await this.store.states.all('dialect')), ...PRESETS.values()];
    const shown = all
      .filter(await this.#shownTo(tenant))
      .filter((one) => all.find(({ name }) => name === one.name) === one);
    const from = Number(readCursor(page.cursor, /^\d{1,9}$/) ?? 0);
    return pageOf(shown.slice(from), page.limit, (last) => String(shown.indexOf(last) + 1), view);
  }

  async #shownTo(tenant: string | undefined): Promise<(dialect: Dialect) => boolean> {
    const own = tenant === undefined ? undefined : dialectsUsedBy(await this.directory.catchUp(), tenant);
    return ({ name }) => !own || own.has(name) || PRESETS.has(name);
  }

  async #page({ limit, cursor }: PageRequest): Answer<DialectsApi['list']> {
    const [, skipped] = PLACE_AMONG_PRESETS.exec(readCursor(cursor, /^(preset:)?\d+$/) ?? '') ?? [];
    const own = skipped ? undefined : await this.store.states.page('dialect', {}, { limit, cursor }, view);
    if (own?.nextCursor) return own;
    const replaced = await this.store.states.ids('dialect');
    const presets = [...PRESETS.values()].filter(({ name }) => !replaced.includes(name)).map(view);
    const rows = [...(own?.data ?? []), ...presets.slice(Number(skipped ?? 0))];
    return pageOf(
      rows,
      limit,
      (last) => `preset:${presets.indexOf(last) + 1}`,
      (row) => row,
    );
  }

  delete({ name, ...by }: Ask<DialectsApi['delete']>): Promise<void> {
    return this.store.command(by, async (work) => {
      const stream = await work.load(dialectAggregate, name, by);
      if (!stream.state) throw PRESETS.has(name) ? isPreset(name) : notFound('dialect', name);
      assertUnused(await usersOfDialect(work.states, name));
      await stream.append([{ type: 'DialectRemoved', data: {} }]);
    });
  }

  asOf({ name, at }: Ask<DialectsApi['asOf']>): Promise<Dialect | null> {
    return this.store.stateAt(dialectAggregate, name, new Date(at));
  }
}
