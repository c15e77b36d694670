import { createHash } from 'node:crypto';
import { addressOf, isPulled } from '#destinations';
import {
  canSend,
  hiddenUrl,
  oldSecretsOf,
  readState,
  type Provenance,
  type Sealed,
  type Subscription,
  type SubscriptionSettings,
} from '#directory';
import { canonicalFilter } from '#filter';
import type { Aggregate } from '../event-store/aggregate.js';

type Beginning = Pick<Subscription, 'tenant' | 'number' | 'secret' | 'enabled' | 'verification'> & Provenance;

export type SubscriptionEvent =
  | { type: 'SubscriptionCreated'; data: SubscriptionSettings & Beginning }
  | { type: 'SubscriptionChanged'; data: Partial<SubscriptionSettings & Pick<Subscription, 'verification'>> }
  | { type: 'SubscriptionEnabled'; data: object }
  | { type: 'SubscriptionDisabled'; data: { reason: string } }
  | { type: 'HandshakePassed'; data: { rateLimit?: number } }
  | { type: 'HandshakeFailed'; data: { reason: string } }
  | { type: 'SecretRotated'; data: { secret: Sealed; overlapUntil: string | null; publicKey?: string } }
  | { type: 'SubscriptionDeleted'; data: object };

export const DISABLED_ON_REQUEST = 'Disabled on request.';

/** Beyond these, a rotation ends the oldest one's overlap. */
const MOST_OLD_SECRETS = 5;
/** A change of one of these may be what mends a failing subscription. */
const NEW_STARTS = ['url', 'module', 'destination', 'method', 'transform', 'auth', 'tls'] as const;

function after(state: Subscription, event: SubscriptionEvent, at: string): Partial<Subscription> {
  switch (event.type) {
    case 'SubscriptionChanged': {
      const { verification } = event.data;
      const isNewStart = NEW_STARTS.some((name) => event.data[name] !== undefined) || verification === 'none';
      return {
        ...event.data,
        activation: state.activation + (isNewStart ? 1 : 0),
        ...(verification && { verificationError: null, handshakeRound: state.handshakeRound + 1 }),
      };
    }
    case 'HandshakePassed':
      return { ...event.data, verification: 'verified', activation: state.activation + 1 };
    case 'HandshakeFailed':
      return { verification: 'failed', verificationError: event.data.reason };
    case 'SubscriptionEnabled':
      return { enabled: true, disabledAt: null, disabledReason: null, activation: state.activation + 1 };
    case 'SubscriptionDisabled':
      return { enabled: false, disabledAt: at, disabledReason: event.data.reason };
    case 'SecretRotated': {
      const { overlapUntil: until, ...replacement } = event.data;
      // No earlier secret outlasts the overlap, or a rotation after a leak would leave one signing.
      const [previousSecret = null, ...older] = (
        until === null ? [] : [{ secret: state.secret, until }, ...oldSecretsOf(state, Date.parse(at))]
      ).map((old) => (old.until < until! ? old : { ...old, until: until! }));
      const olderSecrets = older.length > 0 ? older.slice(0, MOST_OLD_SECRETS - 1) : undefined;
      return { ...replacement, previousSecret, olderSecrets };
    }
    default:
      return {};
  }
}

function digest(...parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}

function targetOf(settings: SubscriptionSettings): string {
  // Nothing but its name tells one consumer from another.
  if (isPulled(settings)) return `pull ${settings.name}`;
  return addressOf(settings) ?? (settings.url === null ? '' : new URL(settings.url).href);
}

/** Equal for subscriptions that would get the same events at the same place. */
export function twinLabel(settings: SubscriptionSettings): string {
  const { eventTypes, filter } = settings;
  const types = [...new Set(eventTypes.map((type) => type.toLowerCase()))].sort();
  return `twin:${digest(targetOf(settings), canonicalFilter(filter), ...types)}`;
}

export function urlLabel(settings: SubscriptionSettings): string {
  return `url:${digest(targetOf(settings))}`;
}

export const IMPORTED = 'imported';

/** Each of these keys stands for one thing that a tenant's subscriptions are told apart by. */
export function numberKey(tenant: string, number: number): string {
  return `number ${tenant} ${number}`;
}

export function aliasKey(tenant: string, name: string): string {
  return `alias ${tenant} ${name}`;
}

export function twinKey(tenant: string, settings: SubscriptionSettings): string {
  return `${tenant} ${twinLabel(settings)}`;
}

function aliasKeysOf({ tenant, externalId, svix }: Subscription): string[] {
  return [externalId, svix?.uid].flatMap((name) => (name ? aliasKey(tenant, name) : []));
}

export function uniqueKeysOf(state: Subscription): string[] {
  return [numberKey(state.tenant, state.number), twinKey(state.tenant, state), ...aliasKeysOf(state)];
}

const NOTICES = {
  SubscriptionCreated: 'webhook.endpoint_created',
  SubscriptionChanged: 'webhook.endpoint_updated',
  SubscriptionEnabled: 'webhook.endpoint_updated',
  HandshakePassed: 'webhook.endpoint_updated',
  HandshakeFailed: 'webhook.endpoint_updated',
  SecretRotated: 'webhook.endpoint_updated',
  SubscriptionDisabled: 'webhook.endpoint_disabled',
  SubscriptionDeleted: 'webhook.endpoint_deleted',
} as const;

export const subscriptionAggregate: Aggregate<'subscription', SubscriptionEvent> = {
  kind: 'subscription',
  evolve(state, event, { id, at }) {
    if (event.type === 'SubscriptionCreated') {
      const { enabled } = event.data;
      return {
        ...readState('subscription', { id, ...event.data })!,
        previousSecret: null,
        disabledAt: enabled ? null : at,
        disabledReason: enabled ? null : DISABLED_ON_REQUEST,
        verificationError: null,
        handshakeRound: 1,
        activation: 1,
        started: canSend(event.data),
        createdAt: at,
        updatedAt: at,
      };
    }
    if (!state || event.type === 'SubscriptionDeleted') return null;
    const next = { ...state, ...after(state, event, at), updatedAt: at };
    return { ...next, started: next.started || canSend(next) };
  },
  labels: (state) => [
    twinLabel(state),
    urlLabel(state),
    `dialect:${state.dialect}`,
    ...aliasKeysOf(state),
    ...(state.imported ? [IMPORTED, numberKey(state.tenant, state.number)] : []),
  ],
  notice: (event, { name, url, module, destination, eventTypes, enabled, disabledReason, verification }) => ({
    type: NOTICES[event.type],
    details: {
      name,
      url: hiddenUrl(url),
      module,
      destination: addressOf({ module: null, destination }) ?? undefined,
      eventTypes,
      enabled,
      disabledReason,
      verification,
    },
  }),
};
