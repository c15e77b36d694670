// Judges a run from what producers were told and what receivers saw. It shares no code with the product.

/** A request is in flight until its result is stored, which on a busy machine takes a moment after the answer. */
export const STORING_MS = 2000;

/**
 * - `acknowledged`: events `{id, tenant, key, data}`, each key's in order.
 * - `subscriptions`: `{name, tenant, must, may, hopeless}`, the last three being tests of an event's data.
 * - `arrivals`: `{subscription, event, delivery, at, acceptedAt}`, in order; `acceptedAt` only if answered with a 2xx.
 * - `dead`: `{subscription, event}`, shown as dead by the API and on the dead-letter topic.
 * - `unfinished`: what the API still shows as pending, sending or failed.
 * - `faults`: `{from, to, forgets}`.
 *
 * Gives counts, and for each kind of violation a list in words.
 */
export function check({ acknowledged, subscriptions, arrivals, dead, unfinished, faults }) {
  const violations = { lost: [], outOfOrder: [], stuck: [], unexcusedRepeats: [], unexpected: [] };
  const events = new Map(acknowledged.map((event, place) => [event.id, { ...event, place }]));
  const byName = new Map(subscriptions.map((subscription) => [subscription.name, subscription]));
  const wasInFlight = ({ at, acceptedAt }) =>
    faults.some(
      ({ from, to, forgets }) => forgets && acceptedAt >= from - STORING_MS && at <= to + STORING_MS,
    );

  const seen = new Map();
  const newestOfKey = new Map();
  let repeats = 0;
  for (const arrival of arrivals) {
    const pair = `${arrival.event} to ${arrival.subscription}`;
    const event = events.get(arrival.event);
    const subscription = byName.get(arrival.subscription);
    if (!event || subscription?.tenant !== event.tenant || !subscription.may(event.data)) {
      violations.unexpected.push(pair);
      continue;
    }
    const earlier = seen.get(pair);
    if (earlier?.accepted) {
      repeats++;
      if (!wasInFlight(earlier.accepted))
        violations.unexcusedRepeats.push(
          `${pair}, accepted at ${new Date(earlier.accepted.acceptedAt).toISOString()}`,
        );
    }
    if (earlier && earlier.delivery !== arrival.delivery)
      violations.unexpected.push(`${pair} under a second id`);
    const lane = `${arrival.subscription} ${event.key}`;
    const newest = newestOfKey.get(lane);
    if (!earlier && newest?.place > event.place)
      violations.outOfOrder.push(`${pair} first came after ${newest.id}`);
    else if (!earlier) {
      const isSettled =
        !newest ||
        seen.get(`${newest.id} to ${arrival.subscription}`).accepted ||
        subscription.hopeless(newest.data);
      if (!isSettled) violations.outOfOrder.push(`${pair} came before ${newest.id} was accepted`);
      newestOfKey.set(lane, event);
    }
    seen.set(pair, {
      delivery: arrival.delivery,
      accepted: arrival.acceptedAt === undefined ? earlier?.accepted : arrival,
    });
  }

  const buried = new Set(dead.map(({ subscription, event }) => `${event} to ${subscription}`));
  let owed = 0;
  for (const { name, tenant, must, hopeless } of subscriptions) {
    for (const event of acknowledged.filter((each) => each.tenant === tenant && must(each.data))) {
      const pair = `${event.id} to ${name}`;
      owed++;
      if (!(hopeless(event.data) ? seen.has(pair) && buried.has(pair) : seen.get(pair)?.accepted))
        violations.lost.push(pair);
    }
  }
  violations.stuck = unfinished.map(
    ({ eventId, subscriptionId, status }) => `${eventId} to ${subscriptionId} is ${status}`,
  );
  return {
    counts: { events: acknowledged.length, owed, requests: arrivals.length, dead: buried.size, repeats },
    violations,
  };
}
