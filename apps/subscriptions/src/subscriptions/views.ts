import type { Dialect } from '#dialects';
import { policyOf, type Subscription } from '#directory';
import type { HistoryEntry, SubscriptionView } from '#rpc';
import type { StoredEvent } from '../event-store/tables.js';
import { hideValues } from './custom-headers.js';

export function subscriptionView(subscription: Subscription, dialect: Dialect): SubscriptionView {
  const {
    id,
    tenant,
    number,
    url,
    module,
    eventTypes,
    filter,
    name,
    description,
    metadata,
    signed,
    maxInFlight,
    rateLimit,
  } = subscription;
  const { batch, enabled, disabledReason, verification, verificationError, createdAt, updatedAt } =
    subscription;
  const {
    retry: { from, ...retry },
    ...policy
  } = policyOf(subscription, dialect);
  return {
    ...{ id, tenant, number, url, module, eventTypes, filter, name, description, metadata, signed },
    ...{
      headers: hideValues(subscription.headers),
      dialect: dialect.name,
      retry,
      ...policy,
      maxInFlight,
      rateLimit,
    },
    ...{ batch, enabled, disabledReason, verification, verificationError, createdAt, updatedAt },
  };
}

export function historyEntry({ version, type, actor, at, data }: StoredEvent): HistoryEntry {
  const { secret, headers, tenant, number, ...changes } = data as Record<string, unknown>;
  if (headers) changes.headers = hideValues(headers);
  return { version, type, actor, at: at.toISOString(), changes };
}
