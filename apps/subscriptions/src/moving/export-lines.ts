import { privateKeyOf, secretOf } from '#dialects';
import {
  declaredIn,
  mapSecrets,
  oldSecretsOf,
  SUBSCRIPTION_FIELDS,
  subscriptionDefaults,
  TENANT_FIELDS,
  type DataKey,
  type Entries,
  type EventType,
  type Kind,
  type Sealed,
  type Subscription,
} from '#directory';
import { matchesType, versionFor } from '#filter';
import { clock, HIDDEN, stringifyJson } from '#values';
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
  const old = oldSecretsOf(subscription, clock.now()).map(({ secret, until }) => ({
    secret: portable(secret),
    until,
  }));
  return { secret: portable(subscription.secret), oldSecrets: old };
}

function subscriptionLine(state: Subscription, dataKey: DataKey | undefined): object {
  const { tenant, id, number, externalId, enabled, svix, readableSecret, verification } = state;
  const settings = shownTo({ hidesUrls: !dataKey }, declaredIn(SUBSCRIPTION_FIELDS, state));
  const fields = {
    ...{ tenant, id, number, externalId, enabled },
    ...mapSecrets(settings, (sealed) => dataKey?.open(sealed, id) ?? HIDDEN),
    ...(dataKey && secretsOf(state, dataKey)),
    ...{ svix: dataKey ? svix : svix && { ...svix, variables: undefined }, readableSecret },
    verification: verification === 'pending' || verification === 'failed' ? 'failed' : null,
  };
  // The tenant's dialect may differ from the default.
  return without(fields, { ...subscriptionDefaults(state.destination), dialect: null, oldSecrets: [] });
}

/** In the order of an export. A source comes last, since it starts routing at once. */
export const LINES: { [K in Kind]: (state: Entries[K], dataKey?: DataKey) => object } = {
  dialect: (dialect) => ({ kind: 'dialect', ...dialect }),
  type: ({ name, description, category, status, schema, example, versions, svix }) =>
    without({
      kind: 'eventType',
      name,
      description,
      category,
      status,
      schema,
      example,
      versions: versions?.map(({ addedAt, ...version }) => version),
      svix,
    }),
  plan: ({ name, eventTypes, hide, maxSubscriptions }) =>
    without({ kind: 'plan', name, eventTypes, hide, maxSubscriptions }, { hide: {} }),
  tenant: (tenant) =>
    without(
      { kind: 'tenant', id: tenant.id, ...declaredIn(TENANT_FIELDS, tenant), svix: tenant.svix },
      { alertEmails: [], labels: {} },
    ),
  key: ({ tenant, id, name, permissions, hash, hint }) =>
    without({ kind: 'key', tenant, id, name, permissions, sha256: hash, hint }, { hint: '' }),
  operatorKey: ({ hash, createdAt, ...key }) =>
    without({ kind: 'operatorKey', ...key, sha256: hash }, { hint: '' }),
  subscription: (state, dataKey) => ({ kind: 'subscription', ...subscriptionLine(state, dataKey) }),
  source: ({ topic, map, filter, format, startAt }) =>
    without({ kind: 'source', topic, map, filter, format, startAt }),
};

/** Where it is imported it is new, and would get the newest versions. So its line names each older one that it has. */
export function withVersionsNamed(subscription: Subscription, versioned: EventType[]): Subscription {
  const older = versioned.flatMap((type) => {
    const place = versionFor(type, subscription);
    const isTaken = subscription.eventTypes.some((pattern) => matchesType(pattern, type.name));
    return isTaken && place < type.versions!.length - 1
      ? [[type.name, type.versions![place]!.dataVersion] as const]
      : [];
  });
  return older.length > 0
    ? { ...subscription, dataVersions: { ...subscription.dataVersions, ...Object.fromEntries(older) } }
    : subscription;
}
