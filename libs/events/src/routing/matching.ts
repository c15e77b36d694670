import type { EventType, Snapshot, Subscription } from '#directory';
import {
  compileFilter,
  isSystemEventType,
  patternsMatching,
  Survey,
  versionFor,
  type Filter,
  type FilterSubject,
} from '#filter';
import type { Sandbox } from '#transforms';
import { parseJson, type Json, type Steps } from '#values';
import { isInPlan } from '../audiences/plans.js';
import { shaped } from '../audiences/shaping.js';
import type { DowngradeFailure } from '../audiences/versions.js';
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

/** What matching needs besides the event. */
export interface Matcher {
  snapshot: Snapshot;
  sandbox: Sandbox;
}

/** One event as the filters of its tenant's subscriptions see it: under the plan, and each in its own version. */
export class Surveys {
  readonly #byVersion = new Map<number, Survey | DowngradeFailure>();
  readonly #type: EventType | undefined;

  /** The event's type must be in the plan. */
  constructor(
    private readonly event: WebhookEvent,
    private readonly matcher: Matcher,
  ) {
    this.#type = matcher.snapshot.eventType(event.type);
  }

  *of(subscription: Pick<Subscription, 'dataVersions' | 'createdAt'>): Steps<Survey | DowngradeFailure> {
    const place = this.#type?.versions ? versionFor(this.#type, subscription) : 0;
    if (!this.#byVersion.has(place)) {
      const shaping = yield* shaped(this.matcher.snapshot, this.matcher.sandbox, subscription, this.event);
      const seen = shaping === 'not_in_plan' ? { failure: 'The plan has just changed.' } : shaping;
      this.#byVersion.set(place, 'failure' in seen ? seen : surveyOf(seen.event));
    }
    return this.#byVersion.get(place)!;
  }
}

export function meetsFilter(subscription: Subscription, event: WebhookEvent): Steps<boolean> {
  return filterOf(subscription).matches(surveyOf(event));
}

/**
 * Those whose plan, types and filter the event meets. One whose downgrade fails is among them, so that its delivery shows that,
 * and is also added to `unfiltered`.
 * Pass the same array again, and its index is reused.
 */
export function* matching(
  subscriptions: readonly Subscription[],
  event: WebhookEvent,
  matcher: Matcher,
  unfiltered?: Set<Subscription>,
): Steps<Subscription[]> {
  const { snapshot: directory } = matcher;
  if (!isInPlan(directory.planOf(event.tenant), event.type, directory)) return [];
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
  let surveys: Surveys | undefined;
  const matched: Subscription[] = [];
  for (const subscription of candidates) {
    if (event.child !== undefined && !subscription.includeChildren) continue;
    if (subscription.filter === null) matched.push(subscription);
    else {
      yield;
      const survey = yield* (surveys ??= new Surveys(event, matcher)).of(subscription);
      if ('failure' in survey) unfiltered?.add(subscription);
      if ('failure' in survey || (yield* filterOf(subscription).matches(survey))) matched.push(subscription);
    }
  }
  return matched;
}
