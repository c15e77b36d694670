import type { MessageSearch, Page } from '#contracts';
import { invalidField, list, oneOf, string, text, truth, whole, type Rule } from '#values';
import { Field, time } from '../input/fields.js';
import { Lenient } from './bodies.js';

export interface SvixList<Item> {
  data: Item[];
  iterator: string | null;
  prevIterator: string | null;
  done: boolean;
}

function reading(rule: Rule, read: Rule['read']): Rule {
  return Object.assign((value: unknown) => rule(value), { schema: rule.schema, read });
}

/** Clients repeat the parameter, or join its values by commas. */
const names = reading(list(string, 1, 1000), (value) =>
  [value].flat().flatMap((one) => String(one).split(',')),
);

export class ContentQuery extends Lenient {
  @Field(truth) with_content?: boolean;
}

export class ListQuery extends ContentQuery {
  @Field(whole(1, 250)) limit: number = 50;
  @Field(text(1000)) iterator?: string;
  @Field(oneOf(['ascending', 'descending'])) order?: string;
}

export class LogQuery extends ListQuery {
  @Field(time) before?: string;
  @Field(time) after?: string;
  @Field(names) event_types?: string[];
  @Field(text(128)) channel?: string;
  @Field(text(128)) tag?: string;
  @Field(reading(whole(0, 4), Number)) status?: number;
  @Field(reading(whole(0, 500), Number)) status_code_class?: number;
  @Field(text(256)) endpoint_id?: string;
  @Field(truth) with_msg?: boolean;
}

export function searchOf(tenant: string, query: LogQuery): MessageSearch {
  const { limit, iterator: cursor, after: since, before: until, event_types: types, channel, tag } = query;
  return { tenant, limit, cursor, since, until, types, channel, tag };
}

/** The log is read from the newest to the oldest only. */
export function logList<Row, Item>(
  { data, nextCursor }: Page<Row>,
  present: (row: Row) => Item,
): SvixList<Item> {
  return { data: data.map(present), iterator: nextCursor, prevIterator: null, done: nextCursor === null };
}

/** A page of rows that are all at hand. An iterator is a row's place, after a minus sign if it leads backwards. */
export function listOf<Row, Item>(
  rows: Row[],
  { limit, iterator, order }: ListQuery,
  placeOf: (row: Row) => string,
  present: (row: Row) => Item,
): SvixList<Item> {
  const isBackwards = iterator?.startsWith('-') ?? false;
  if (iterator !== undefined && !/^-?([\da-f]{2})+$/.test(iterator))
    throw invalidField('iterator', 'Is not one of this list. Pass that of the page before, unchanged.');
  const from = iterator === undefined ? undefined : Buffer.from(iterator.replace('-', ''), 'hex').toString();
  const rises = (order !== 'descending') !== isBackwards;
  const ahead = rows
    .map((row) => ({ row, place: placeOf(row) }))
    .filter(({ place }) => from === undefined || (rises ? place > from : place < from))
    .sort((a, b) => (a.place < b.place === rises ? -1 : 1));
  const page = isBackwards ? ahead.slice(0, limit).reverse() : ahead.slice(0, limit);
  const [first, last] = [page[0], page.at(-1)].map((one) => one && Buffer.from(one.place).toString('hex'));
  return {
    data: page.map(({ row }) => present(row)),
    iterator: last ?? null,
    prevIterator: first ? `-${first}` : null,
    done: ahead.length <= limit,
  };
}
