import type { HistoryEntry, Reader, SubscriptionView } from '#contracts';
import type { Dialect } from '#dialects';
import { hiddenUrl, PLAIN_REACH, policyOf, type Reach, type Subscription } from '#directory';
import type { StoredEvent } from '../event-store/tables.js';
import { hideValues } from './custom-headers.js';
import { hideAuth } from './receiver-auth.js';
import { hideTls } from './receiver-tls.js';

/** Each field is named, so that a secret added to the state is not shown by default. */
export function subscriptionView(subscription: Subscription, dialect: Dialect): SubscriptionView {
  const {
    retry: { from, ...retry },
    ...policy
  } = policyOf(subscription, dialect);
  const { method, transform, auth, tls, signature, publicKey } = { ...PLAIN_REACH, ...subscription };
  return {
    id: subscription.id,
    tenant: subscription.tenant,
    number: subscription.number,
    externalId: subscription.externalId,
    url: subscription.url,
    module: subscription.module,
    eventTypes: subscription.eventTypes,
    filter: subscription.filter,
    name: subscription.name,
    description: subscription.description,
    metadata: subscription.metadata,
    signed: subscription.signed,
    headers: hideValues(subscription.headers),
    signature,
    publicKey,
    method,
    transform,
    auth: auth && hideAuth(auth),
    tls: tls && hideTls(tls),
    dialect: dialect.name,
    retry,
    ...policy,
    maxInFlight: subscription.maxInFlight,
    rateLimit: subscription.rateLimit,
    batch: subscription.batch,
    alertEmails: subscription.alertEmails ?? null,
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

export function historyEntry({ version, type, actor, at, data }: StoredEvent, reader: Reader): HistoryEntry {
  const { secret, headers, tenant, number, broughtNumber, ...changes } = data as Record<string, unknown>;
  if (headers) changes.headers = hideValues(headers);
  const { auth, tls } = data as Partial<Reach>;
  if (auth) changes.auth = hideAuth(auth);
  if (tls) changes.tls = hideTls(tls);
  return { version, type, actor, at: at.toISOString(), changes: shownTo(reader, changes) };
}
