import { privateKeyOf, secretOf } from '#dialects';
import {
  HIDDEN,
  oldSecretsOf,
  PLAIN_REACH,
  type DataKey,
  type Entries,
  type Kind,
  type Sealed,
  type Subscription,
} from '#directory';
import { stringifyJson } from '#values';
import { shownTo } from '../subscriptions/views.js';

/** Leaves out what an import would fill in the same way. */
function without(fields: object, defaults: Record<string, unknown> = {}): object {
  const isUsual = (name: string, value: unknown): boolean =>
    (value ?? null) === null || (name in defaults && stringifyJson(value) === stringifyJson(defaults[name]));
  return Object.fromEntries(Object.entries(fields).filter(([name, value]) => !isUsual(name, value)));
}

function secretsOf(subscription: Subscription, dataKey: DataKey): object {
  const { id, signature } = subscription;
  // A key pair may be derived with the tenant's data key, which stays here. So the private key itself goes.
  const portable = (sealed: Sealed): string => {
    const secret = dataKey.open(sealed, id);
    if (signature !== 'ed25519' || secret.startsWith('whsk_')) return secret;
    return secretOf(privateKeyOf(secret, () => dataKey.seedOf(sealed, id)));
  };
  const old = oldSecretsOf(subscription, Date.now()).map(({ secret, until }) => ({
    secret: portable(secret),
    until,
  }));
  return { secret: portable(subscription.secret), oldSecrets: old };
}

/** Each field is named, so that a secret added to the state is not written by default. */
function subscriptionLine(state: Subscription, dataKey: DataKey | undefined): object {
  const open = (sealed: Sealed): string => dataKey?.open(sealed, state.id) ?? HIDDEN;
  const { url, auth } = shownTo({ hidesUrls: !dataKey }, state);
  const { tenant, id, number, externalId, module, eventTypes, filter, name, description, metadata } = state;
  const { dialect, enabled, signed, signature, method, transform, tls, retry, timeout, ordered } = state;
  const { maxInFlight, rateLimit, batch, disableAfter, alertEmails, svix, readableSecret, verification } =
    state;
  const fields = {
    ...{ tenant, id, number, externalId, url, module, eventTypes, filter, name, description, metadata },
    ...{ dialect, enabled, signed, signature, method, transform },
    ...(dataKey && secretsOf(state, dataKey)),
    headers: Object.fromEntries(
      Object.entries(state.headers).map(([header, value]) => [header, open(value)]),
    ),
    auth:
      auth?.type === 'basic'
        ? { ...auth, password: open(auth.password) }
        : auth && { ...auth, clientSecret: open(auth.clientSecret) },
    tls: tls?.clientKey ? { ...tls, clientKey: open(tls.clientKey) } : tls,
    ...{
      retry,
      timeout,
      ordered,
      maxInFlight,
      rateLimit,
      batch,
      disableAfter,
      alertEmails,
      svix,
      readableSecret,
    },
    verification: verification === 'pending' || verification === 'failed' ? 'failed' : null,
  };
  return without(fields, { ...PLAIN_REACH, signed: true, maxInFlight: 64, headers: {}, oldSecrets: [] });
}

/** In the order of an export. A source comes last, since it starts routing at once. */
export const LINES: { [K in Kind]: (state: Entries[K], dataKey?: DataKey) => object } = {
  dialect: (dialect) => ({ kind: 'dialect', ...dialect }),
  type: ({ name, description, category, status, schema, example, svix }) =>
    without({ kind: 'eventType', name, description, category, status, schema, example, svix }),
  tenant: ({ id, name, dialect, enabled, maxSubscriptions, retention, alertEmails, svix }) =>
    without(
      { kind: 'tenant', id, name, dialect, enabled, maxSubscriptions, retention, alertEmails, svix },
      { alertEmails: [] },
    ),
  key: ({ tenant, id, name, permissions, hash, hint }) =>
    without({ kind: 'key', tenant, id, name, permissions, sha256: hash, hint }, { hint: '' }),
  subscription: (state, dataKey) => ({ kind: 'subscription', ...subscriptionLine(state, dataKey) }),
  source: ({ topic, map, filter, format, startAt }) =>
    without({ kind: 'source', topic, map, filter, format, startAt }),
};
