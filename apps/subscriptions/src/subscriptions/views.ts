import type { HistoryEntry, Reader, SubscriptionView } from '#contracts';
import { addressOf } from '#destinations';
import type { Dialect } from '#dialects';
import {
  declaredIn,
  hiddenUrl,
  policyOf,
  SUBSCRIPTION_FIELDS,
  withSecretsHidden,
  type Subscription,
  type SvixEndpoint,
} from '#directory';
import { HIDDEN } from '#values';
import { RESTORED } from '../event-store/aggregate.js';
import type { StoredEvent } from '../event-store/tables.js';

export function subscriptionView(subscription: Subscription, dialect: Dialect): SubscriptionView {
  const {
    retry: { from, ...retry },
    ...policy
  } = policyOf(subscription, dialect);

  return {
    id: subscription.id,
    tenant: subscription.tenant,
    number: subscription.number,
    externalId: subscription.externalId,
    ...withSecretsHidden(declaredIn(SUBSCRIPTION_FIELDS, subscription)),
    ...policy,
    retry,
    dialect: dialect.name,
    publicKey: subscription.publicKey,
    destinationAddress: subscription.destination && addressOf(subscription),
    enabled: subscription.enabled,
    disabledReason: subscription.disabledReason,
    verification: subscription.verification,
    verificationError: subscription.verificationError,
    createdAt: subscription.createdAt,
    updatedAt: subscription.updatedAt,
  };
}

/** A subscription's fields, or some of them, with its URLs hidden if the reader may not see them. */
export function shownTo<Fields extends Partial<Pick<SubscriptionView, 'url' | 'auth'>>>(
  { hidesUrls }: Reader,
  fields: Fields,
): Fields {
  if (!hidesUrls) return fields;
  const { url, auth } = fields;
  return {
    ...fields,
    ...(url && { url: hiddenUrl(url) }),
    ...(auth?.type === 'oauth2' && { auth: { ...auth, tokenUrl: hiddenUrl(auth.tokenUrl) } }),
  };
}

export function historyEntry(
  { version, type, actor, at, data }: StoredEvent,
  reader: Reader,
): Omit<HistoryEntry, 'actorName'> {
  const { secret, tenant, number, broughtNumber, ...changes } = (type === RESTORED ? {} : data) as Record<
    string,
    unknown
  >;
  const svix = changes.svix as SvixEndpoint | undefined;
  if (svix?.variables) changes.svix = { ...svix, variables: HIDDEN };
  return { version, type, actor, at: at.toISOString(), changes: shownTo(reader, withSecretsHidden(changes)) };
}
