import type { DeliveryView, JourneyLeg, RoutingTerms, TermsOverTime } from '#contracts';
import { Surveys } from '#events';
import { compileFilter, Excerpts, isSystemEventType, matchesType } from '#filter';
import type { Steps } from '#values';

export interface Traveller {
  surveys: Pick<Surveys, 'of'>;
  type: string;
  isChilds?: boolean;
  /** What keeps it from every subscription. */
  hindrance?: 'not_in_plan' | 'scheduled' | 'withdrawn';
  isTest: boolean;
  isErased?: boolean;
}

type Obstacle = Pick<JourneyLeg, 'outcome' | 'reason' | 'failedConditions'>;

const REASONS = {
  created_later: 'The subscription was created after this event.',
  not_verified: 'Its URL had not passed the handshake, so it was not collecting events yet.',
  never_enabled: 'It had never been enabled, so it was not collecting events yet.',
  disabled_too_long:
    'It had been disabled for longer than its maxAge, or in a dialect that skips events meanwhile, so it had stopped collecting them.',
  test_for_another: 'This was a test, sent to one other subscription only.',
  erased: 'The event was erased, so it cannot be held against a filter, or be sent.',
  not_in_plan: 'This type is not in the plan.',
  scheduled: 'The event is scheduled for later. It is held against the subscriptions when it is due.',
  withdrawn: 'The event was withdrawn before it was due.',
  of_a_child: "It is a child's event, and the subscription did not include children.",
  not_in_log:
    'The event matches, but the log holds no delivery. It is still being queued, was purged, or the subscription changed at that very moment.',
};

const MOST_TYPES_NAMED = 5;

function because(outcome: keyof typeof REASONS): Obstacle {
  return { outcome, reason: REASONS[outcome], failedConditions: [] };
}

function typeReason(patterns: string[], type: string): string {
  if (patterns.includes('*') && isSystemEventType(type))
    return `${type} is a system event, which * leaves out. Subscribe to it by name, or to webhook.*.`;
  const others = patterns.length - MOST_TYPES_NAMED;
  const named = patterns.slice(0, MOST_TYPES_NAMED).join(', ') + (others > 0 ? ` and ${others} more` : '');
  return `It was subscribed to ${named}, not to ${type}.`;
}

function* obstacleIn(
  terms: RoutingTerms | null,
  event: Traveller,
  excerpts: Excerpts,
): Steps<Obstacle | undefined> {
  yield;
  if (event.isTest) return because('test_for_another');
  if (event.hindrance) return because(event.hindrance);
  if (!terms) return because('created_later');
  if (event.isChilds && !terms.includeChildren) return because('of_a_child');
  if (!terms.eventTypes.some((pattern) => matchesType(pattern, event.type))) {
    const reason = typeReason(terms.eventTypes, event.type);
    return { outcome: 'type_not_subscribed', reason, failedConditions: [] };
  }
  if (event.isErased) return because('erased');
  const survey = terms.filter && (yield* event.surveys.of(terms));
  if (survey && 'failure' in survey)
    return { outcome: 'downgrade_failed', reason: survey.failure, failedConditions: [] };
  const failedConditions = survey ? yield* compileFilter(terms.filter!).explain(survey, excerpts) : [];
  if (failedConditions.length > 0) {
    const reason = failedConditions.map(({ message }) => message).join(' ');
    return { outcome: 'filtered_out', reason, failedConditions };
  }
  return terms.notCollecting ? because(terms.notCollecting) : undefined;
}

function* wouldGet(terms: RoutingTerms, event: Traveller): Steps<boolean> {
  const { eventTypes, filter, notCollecting } = terms;
  if (
    event.hindrance ||
    (event.isChilds && !terms.includeChildren) ||
    event.isTest ||
    event.isErased ||
    notCollecting ||
    !eventTypes.some((pattern) => matchesType(pattern, event.type))
  )
    return false;
  const survey = filter && (yield* event.surveys.of(terms));
  return !survey || 'failure' in survey || (yield* compileFilter(filter).matches(survey));
}

/** Only where the receiver has nothing to do with what became of it. */
function reasonOf({ status, deadReason, lastError }: DeliveryView): string | null {
  if (deadReason === 'superseded')
    return 'A newer event with the same key and type superseded it while it waited.';
  if (deadReason === 'not_in_plan') return 'The plan changed while it waited, and no longer has this type.';
  return status !== 'succeeded' && lastError?.startsWith('The downgrade')
    ? "It could not be brought to the subscription's version."
    : null;
}

/** The event's deliveries first, and then each subscription that has none, with the reason. */
export function* journeyOf(
  event: Traveller,
  deliveries: DeliveryView[],
  subscriptions: TermsOverTime[],
): Steps<JourneyLeg[]> {
  const without = new Map(subscriptions.map((subscription) => [subscription.id, subscription]));
  const legs = deliveries.map((delivery): JourneyLeg => {
    const { subscriptionId } = delivery;
    const { name = null, url = null } = without.get(subscriptionId) ?? {};
    without.delete(subscriptionId);
    const unhindered = { reason: reasonOf(delivery), failedConditions: [], replayable: false };
    return { subscriptionId, name, url, outcome: 'delivery', ...unhindered, delivery };
  });
  const excerpts = new Excerpts();
  for (const { id, name, url, past, present } of without.values()) {
    const obstacle = (yield* obstacleIn(past, event, excerpts)) ?? because('not_in_log');
    legs.push({
      subscriptionId: id,
      name,
      url,
      ...obstacle,
      replayable: yield* wouldGet(present, event),
      delivery: null,
    });
  }
  return legs;
}
