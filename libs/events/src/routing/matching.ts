import type { Snapshot, Subscription } from '#directory';
import {
  compileFilter,
  isSystemEventType,
  patternsMatching,
  Survey,
  type Filter,
  type FilterSubject,
} from '#filter';
import { parseJson, type Json, type Steps } from '#values';
import type { WebhookEvent } from '../event.js';

type TypeIndex = Map<string, Subscription[]>;

const filters = new WeakMap<Subscription, Filter>();
const indexes = new WeakMap<readonly Subscription[], TypeIndex>();

/** An event as filters see it. Its data is parsed once, and only if a filter looks into it. */
class Subject implements FilterSubject {
  readonly key: string | undefined;
  readonly module: string | undefined;
  readonly subject: string | undefined;
  #data: Json | undefined;

  constructor(private readonly event: WebhookEvent) {
    this.key = event.key;
    this.module = event.module;
    this.subject = event.subject;
  }

  get data(): Json {
    return (this.#data ??= parseJson(this.event.data));
  }
}

export function surveyOf(event: WebhookEvent): Survey {
  return new Survey(new Subject(event), event.data.length);
}

function filterOf(subscription: Subscription): Filter {
  let filter = filters.get(subscription);
  if (!filter) filters.set(subscription, (filter = compileFilter(subscription.filter!)));
  return filter;
}

function* indexByType(subscriptions: readonly Subscription[]): Steps<TypeIndex> {
  const index: TypeIndex = new Map();
  for (const subscription of subscriptions) {
    for (const pattern of new Set(subscription.eventTypes.map((type) => type.toLowerCase()))) {
      const wanting = index.get(pattern);
      if (wanting) wanting.push(subscription);
      else index.set(pattern, [subscription]);
    }
    yield;
  }
  return index;
}

/** Those whose types and filter the event meets. Pass the same array again, and its index is reused. */
export function* matching(
  subscriptions: readonly Subscription[],
  event: WebhookEvent,
  directory: Pick<Snapshot, 'dialectOf'>,
): Steps<Subscription[]> {
  let index = indexes.get(subscriptions);
  if (!index) indexes.set(subscriptions, (index = yield* indexByType(subscriptions)));
  const lists = patternsMatching(event.type)
    .map((pattern) => index.get(pattern))
    .filter((list) => !!list);
  if (isSystemEventType(event.type)) {
    const type = event.type.toLowerCase();
    lists.push(
      (index.get('*') ?? []).filter((one) => directory.dialectOf(one).wildcardIncludes?.includes(type)),
    );
  }
  const candidates = lists.length === 1 ? lists[0]! : [...new Set(lists.flat())];
  const survey = surveyOf(event);
  const matched: Subscription[] = [];
  for (const subscription of candidates) {
    if (subscription.filter === null) matched.push(subscription);
    else {
      yield;
      if (yield* filterOf(subscription).matches(survey)) matched.push(subscription);
    }
  }
  return matched;
}
