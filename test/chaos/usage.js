import { parentOf } from './roles.js';

/** For each tenant, what its receivers saw on one page of the ledger. A cancelled delivery may or may not have been counted, and so may one that a restore left to be superseded. */
export function seenOn(arrivals, cancelled) {
  const excused = new Set(cancelled.map(({ subscription, name }) => `${name} to ${subscription}`));
  const tenants = {};
  for (const { subscription, event } of arrivals) {
    const isParents = subscription.endsWith('/inherited');
    const seen = (tenants[isParents ? parentOf(event.tenant) : event.tenant] ??= {
      events: new Set(),
      deliveries: new Set(),
      doubtful: new Set(),
      attempts: 0,
    });
    if (!isParents) seen.events.add(event.id);
    if (subscription.endsWith('/coalescing')) seen.doubtful.add(event.id);
    else if (!excused.has(`${event.data.name} to ${subscription}`))
      seen.deliveries.add(`${event.id} ${subscription}`);
    seen.attempts++;
  }
  return Object.entries(tenants).map(([tenant, { events, deliveries, doubtful, attempts }]) => ({
    tenant,
    events: events.size,
    deliveries: deliveries.size,
    doubtful: doubtful.size,
    attempts,
  }));
}

/** A request whose result was lost in a fault arrived and is not counted, so `attempts` is exact only without faults. `unseen` may have failed before any receiver. */
export function misbilled({ usage, seen, cancelled, passing = {}, unseen = {}, faults }) {
  const sum = (rows, tenant, name) =>
    rows.reduce((total, row) => total + (row.tenant === tenant ? row[name] : 0), 0);
  return [...new Set([...usage, ...seen].map(({ tenant }) => tenant))].flatMap((tenant) => {
    const [events, deliveries, attempts] = ['events', 'deliveries', 'attempts'].map((name) =>
      sum(seen, tenant, name),
    );
    const doubtful =
      sum(seen, tenant, 'doubtful') +
      (passing[tenant] ?? 0) +
      cancelled.filter(({ subscription }) => subscription.startsWith(`${tenant}/`)).length;
    const ranges = {
      events: [events, events],
      deliveries: [deliveries, deliveries + doubtful],
      attempts: [
        faults.length > 0 ? deliveries : attempts,
        attempts + (passing[tenant] ?? 0) + (unseen[tenant] ?? 0),
      ],
    };
    return Object.entries(ranges).flatMap(([name, [least, most]]) => {
      const counted = sum(usage, tenant, name);
      return counted >= least && counted <= most
        ? []
        : `${tenant} has ${counted} ${name}, and its receivers saw ${least} to ${most}`;
    });
  });
}
