// Judges a run from what producers were told and what receivers saw. It shares no code with the product.

/** A request is in flight until its result is stored, which on a busy machine takes a moment after the answer. */
export const STORING_MS = 2000;
const TIMEOUT_MS = 10_000;

/**
 * - `acknowledged`: events `{id, type, tenant, key, data}`, each key's in order. `data.name` tells them apart, since
 *   `id` and `key` may be missing. One without an id has `copies`: how often it may have been stored.
 * - `subscriptions`: `{name, tenant, must, may, hopeless}`, the last three being tests of an event's data. One that
 *   `recovers` has deliveries given up, and sent again later. One that `coalesces` is owed only the last of each key and type.
 * - `arrivals`: `{subscription, event, delivery, request, isMarked, sender, at, acceptedAt}`, in order. `event` is
 *   `{id, type, tenant, data}` as it came. A batch's share a `request`. `acceptedAt` only if answered with a 2xx.
 * - `dead`: `{subscription, event}`, with the event's id, shown as dead by the API and on the dead-letter topic.
 * - `cancelled`: `{subscription, name}` of each event whose delivery was cancelled, at its owner's wish.
 * - `unfinished`: what the API still shows as pending, sending or failed.
 * - `faults`: `{from, to, forgetful, isRestore}`. `forgetful` names the process that may have lost results, if any.
 *   A restore has lost those of every process. One that `isConsumers` is a crash of the program that pulls.
 *
 * Gives counts, and for each kind of violation a list in words.
 */
export function check({ acknowledged, subscriptions, arrivals, dead, cancelled = [], unfinished, faults }) {
  const events = new Map(acknowledged.map((event, place) => [event.data.name, { ...event, place }]));
  const byName = new Map(subscriptions.map((subscription) => [subscription.name, subscription]));
  const [known, unexpected] = [[], []];
  for (const arrival of arrivals) {
    const name = arrival.event.data?.name;
    const [published, receiver] = [events.get(name), byName.get(arrival.subscription)];
    const pair = `${name ?? arrival.event.id} to ${arrival.subscription}`;
    if (published && receiver?.tenant === published.tenant && receiver.may(published.data))
      known.push({ ...arrival, published, receiver, pair });
    else unexpected.push(pair);
  }
  const { owed, lost } = losses(acknowledged, subscriptions, known, dead);
  const excused = new Set(cancelled.map(({ subscription, name }) => `${name} to ${subscription}`));
  const repeats = repeated(known);
  return {
    counts: {
      events: acknowledged.length,
      owed,
      arrivals: arrivals.length,
      repeats: repeats.length,
      marked: known.filter(({ isMarked }) => isMarked).length,
    },
    violations: {
      lost: lost.filter((pair) => !excused.has(pair)),
      altered: known
        .filter(isAltered)
        .map(({ pair, event }) => `${pair} came as ${JSON.stringify(event).slice(0, 200)}`),
      outOfOrder: [
        ...outOfOrder(
          known.filter(({ receiver }) => !receiver.recovers),
          excused,
          faults.filter(({ isRestore }) => isRestore),
        ),
        ...wronglyMarked(known, faults),
      ],
      stuck: unfinished.map(
        ({ eventId, subscriptionId, status }) => `${eventId} to ${subscriptionId} is ${status}`,
      ),
      unexcusedRepeats: repeats
        .filter((first) => !faults.some((fault) => excuses(fault, first)))
        .map(
          ({ pair, sender, acceptedAt }) =>
            `${pair}, accepted from ${sender} at ${new Date(acceptedAt).toISOString()}`,
        ),
      unexpected: [...unexpected, ...extraIds(known)],
    },
  };
}

const isAccepted = ({ acceptedAt }) => acceptedAt !== undefined;
const deliveryOf = ({ event, subscription }) => `${event.id} to ${subscription}`;

function isAltered({ event, published: { id = event.id, type, tenant, data } }) {
  return (
    JSON.stringify([event.id, event.type, event.tenant, event.data]) !==
    JSON.stringify([id, type, tenant, data])
  );
}

function losses(acknowledged, subscriptions, arrivals, dead) {
  const buried = new Set(dead.map(({ subscription, event }) => `${event} to ${subscription}`));
  const isEnded = (arrival) =>
    arrival.receiver.hopeless(arrival.published.data) ? buried.has(deliveryOf(arrival)) : isAccepted(arrival);
  const ended = new Set(arrivals.filter(isEnded).map(({ pair }) => pair));
  const owed = subscriptions.flatMap(({ name, tenant, must, coalesces }) => {
    const events = acknowledged.filter((event) => event.tenant === tenant && must(event.data));
    const lineOf = ({ key, type, data }) => (coalesces && key !== undefined ? `${key} ${type}` : data.name);
    return [...new Map(events.map((event) => [lineOf(event), `${event.data.name} to ${name}`])).values()];
  });
  return { owed: owed.length, lost: owed.filter((pair) => !ended.has(pair)) };
}

/** For each delivery that came again, the arrival at which it had been accepted. */
function repeated(arrivals) {
  const accepted = new Map();
  return arrivals.flatMap((arrival) => {
    const earlier = accepted.get(deliveryOf(arrival));
    if (isAccepted(arrival)) accepted.set(deliveryOf(arrival), arrival);
    return earlier ?? [];
  });
}

/** Without a URL, the sender is not known, and an acknowledgement or a confirmation can be lost in any fault. */
function excuses(
  { from, to, forgetful, isRestore, isConsumers },
  { sender, at, acceptedAt, receiver, subscription },
) {
  if (isConsumers) return subscription.endsWith('/pulled') && Math.abs(acceptedAt - from) <= STORING_MS;
  if (receiver.hasNoUrl) return acceptedAt >= from - TIMEOUT_MS && at <= to + TIMEOUT_MS;
  const isLoser = isRestore || (forgetful !== undefined && forgetful === sender);
  return isLoser && acceptedAt >= from - STORING_MS && at <= to + STORING_MS;
}

/** A delivery keeps its id, and an event has no more ids than it has copies. */
function extraIds(arrivals) {
  const [deliveryIds, eventIds, found] = [new Map(), new Map(), new Set()];
  for (const arrival of arrivals) {
    const { pair, delivery, event, published } = arrival;
    if ((deliveryIds.get(deliveryOf(arrival)) ?? delivery) !== delivery)
      found.add(`${pair} under a second id`);
    deliveryIds.set(deliveryOf(arrival), delivery);
    if (published.id !== undefined) continue;
    const ids = (eventIds.get(published) ?? new Set()).add(event.id);
    eventIds.set(published, ids);
    if (ids.size > published.copies) found.add(`${published.data.name} as ${ids.size} events`);
  }
  return [...found];
}

/**
 * An event first comes after all earlier ones of its key, and travels only with those that are not yet accepted.
 * One that was cancelled holds none back, but then never comes after a later one. A restore sends a stretch of each
 * line again, and with it any that were superseded there. Their successors must then come again too.
 */
function outOfOrder(arrivals, cancelled, restores) {
  const [lines, seen, found] = [new Map(), new Set(), []];
  for (const arrival of arrivals.filter(({ published }) => published.key !== undefined)) {
    const { subscription, published, receiver, request, pair } = arrival;
    const name = `${subscription} ${published.key}`;
    const line = lines.get(name) ?? { newest: published, refused: new Map() };
    lines.set(name, line);
    const [overtaken] =
      [...line.refused].find(([{ place }, last]) => place < published.place && last !== request) ?? [];
    const isFirst = !seen.has(pair);
    seen.add(pair);

    const isAmidRepeats = () =>
      receiver.coalesces &&
      arrivals.some(
        (one) =>
          one.published === line.newest &&
          one.subscription === subscription &&
          restores.some((restore) => excuses(restore, one)),
      ) &&
      arrivals
        .slice(arrivals.indexOf(arrival))
        .some(
          (one) =>
            isAccepted(one) &&
            one.subscription === subscription &&
            one.published.key === published.key &&
            one.published.place >= line.newest.place,
        );

    if (isFirst && line.newest.place > published.place && !isAmidRepeats())
      found.push(`${pair} first came after ${line.newest.data.name}`);
    else if (cancelled.has(pair) && line.newest.place > published.place)
      found.push(`${pair} came again after ${line.newest.data.name}`);
    else if (overtaken) found.push(`${pair} came before ${overtaken.data.name} was accepted`);
    if (published.place > line.newest.place) line.newest = published;
    if (isAccepted(arrival) || receiver.hopeless(published.data) || receiver.coalesces || cancelled.has(pair))
      line.refused.delete(published);
    else if (isFirst || line.refused.has(published)) line.refused.set(published, request);
  }
  return found;
}

/**
 * A recovered event is marked if a later one of its key was accepted, unless the sender died before it could store
 * that. No event is marked before a later one was accepted.
 */
function wronglyMarked(arrivals, faults) {
  const [lines, found] = [new Map(), []];
  for (const arrival of arrivals) {
    const { subscription, published, receiver, isMarked, pair } = arrival;
    const name = `${subscription} ${published.key}`;
    const line = lines.get(name) ?? { accepted: -1, known: -1 };
    lines.set(name, line);
    // An event without an id that was written twice is two events, and the second may overtake the first.
    const isBehindItsCopy =
      line.accepted === published.place && published.id === undefined && published.copies > 1;
    if (isMarked && line.accepted <= published.place && !isBehindItsCopy)
      found.push(`${pair} was marked, with no later one accepted`);
    if (!isMarked && receiver.recovers && line.known > published.place)
      found.push(`${pair} was not marked, though a later one was accepted`);
    if (!isAccepted(arrival) || published.key === undefined) continue;
    line.accepted = Math.max(line.accepted, published.place);
    if (!faults.some((fault) => excuses(fault, arrival))) line.known = Math.max(line.known, published.place);
  }
  return found;
}
