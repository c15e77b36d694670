import { PRESETS, type Dialect } from '#dialects';
import { notFound } from '#refusals';
import { pageOf, readCursor, RpcApi, type Answer, type Ask, type DialectsApi, type DialectView } from '#rpc';
import { EventStore } from '../event-store/event-store.js';
import { checkedDialect, dialectAggregate, isPreset, putDialect, removeDialect } from './dialect.js';

const PLACE_AMONG_PRESETS = /^preset:(\d{1,3})$/;

function view(dialect: Dialect): DialectView {
  return { ...dialect, preset: PRESETS.get(dialect.name) === dialect };
}

@RpcApi('dialects')
export class Dialects implements DialectsApi {
  constructor(private readonly store: EventStore) {}

  put({ name, definition, actor }: Ask<DialectsApi['put']>): Answer<DialectsApi['put']> {
    const dialect = checkedDialect(name, definition);
    return this.store.command({ actor }, async (work) => {
      const stream = await work.load(dialectAggregate, name);
      const users = await work.states.all('subscription', { label: `dialect:${name}` });
      await stream.append(putDialect(stream.state, dialect, users));
      return { created: stream.state === null, view: view(dialect) };
    });
  }

  async get({ name }: Ask<DialectsApi['get']>): Promise<DialectView> {
    const dialect = (await this.store.states.get('dialect', name)) ?? PRESETS.get(name);
    if (!dialect) throw notFound('dialect', name);
    return view(dialect);
  }

  async list({ limit, cursor }: Ask<DialectsApi['list']>): Answer<DialectsApi['list']> {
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

  delete({ name, actor }: Ask<DialectsApi['delete']>): Promise<void> {
    return this.store.command({ actor }, async (work) => {
      const stream = await work.load(dialectAggregate, name);
      if (!stream.state) throw PRESETS.has(name) ? isPreset(name) : notFound('dialect', name);
      const among = { label: `dialect:${name}` };
      const tenants = await work.states.ids('tenant', among);
      await stream.append(
        removeDialect({ tenants, subscriptions: await work.states.ids('subscription', among) }),
      );
    });
  }

  asOf({ name, at }: Ask<DialectsApi['asOf']>): Promise<Dialect | null> {
    return this.store.stateAt(dialectAggregate, name, new Date(at));
  }
}
