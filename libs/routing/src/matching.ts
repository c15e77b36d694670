import type { Subscription } from '#directory';
import type { WebhookEvent } from '#events';
import { compileFilter, patternsMatching, type Filter, type FilterSubject } from '#filter';
import { parseJson, type Json } from '#json';

type TypeIndex = Map<string, Subscription[]>;

const filters = new WeakMap<Subscription, Filter>();
const indexes = new WeakMap<readonly Subscription[], TypeIndex>();

/** An event as filters see it. Its data is parsed once, and only if a filter looks into it. */
class Subject implements FilterSubject {
  readonly key: string | undefined;
  readonly module: string | undefined;
  #data: Json | undefined;

  constructor(private readonly event: WebhookEvent) {
    this.key = event.key;
    this.module = event.module;
  }

  get data(): Json {
    return (this.#data ??= parseJson(this.event.data));
  }
}

function passesFilter(subscription: Subscription, subject: FilterSubject): boolean {
  if (subscription.filter === null) return true;
  let filter = filters.get(subscription);
  if (!filter) filters.set(subscription, (filter = compileFilter(subscription.filter)));
  return filter.matches(subject);
}

function indexByType(subscriptions: readonly Subscription[]): TypeIndex {
  const index: TypeIndex = new Map();
  for (const subscription of subscriptions) {
    for (const pattern of new Set(subscription.eventTypes.map((type) => type.toLowerCase()))) {
      const wanting = index.get(pattern);
      if (wanting) wanting.push(subscription);
      else index.set(pattern, [subscription]);
    }
  }
  return index;
}

/** Those whose types and filter the event meets. Pass the same array again, and its index is reused. */
export function matching(subscriptions: readonly Subscription[], event: WebhookEvent): Subscription[] {
  let index = indexes.get(subscriptions);
  if (!index) indexes.set(subscriptions, (index = indexByType(subscriptions)));
  const lists = patternsMatching(event.type)
    .map((pattern) => index.get(pattern))
    .filter((list) => !!list);
  const candidates = lists.length === 1 ? lists[0]! : [...new Set(lists.flat())];
  const subject = new Subject(event);
  return candidates.filter((subscription) => passesFilter(subscription, subject));
}
