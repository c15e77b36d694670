import { createHash } from 'node:crypto';
import { canSend, type Subscription, type SubscriptionSettings } from '#directory';
import { canonicalFilter } from '#filter';
import type { Sealed } from '#secrets';
import type { Aggregate } from '../event-store/aggregate.js';

type Beginning = Pick<Subscription, 'tenant' | 'number' | 'secret' | 'enabled' | 'verification'>;

export type SubscriptionEvent =
  | { type: 'SubscriptionCreated'; data: SubscriptionSettings & Beginning }
  | { type: 'SubscriptionChanged'; data: Partial<SubscriptionSettings & Pick<Subscription, 'verification'>> }
  | { type: 'SubscriptionEnabled'; data: object }
  | { type: 'SubscriptionDisabled'; data: { reason: string } }
  | { type: 'SecretRotated'; data: { secret: Sealed; overlapUntil: string | null } }
  | { type: 'SubscriptionDeleted'; data: object };

export const DISABLED_ON_REQUEST = 'Disabled on request.';

function after(state: Subscription, event: SubscriptionEvent, at: string): Partial<Subscription> {
  switch (event.type) {
    case 'SubscriptionChanged':
      return { ...event.data, activation: state.activation + (event.data.url === undefined ? 0 : 1) };
    case 'SubscriptionEnabled':
      return { enabled: true, disabledAt: null, disabledReason: null, activation: state.activation + 1 };
    case 'SubscriptionDisabled':
      return { enabled: false, disabledAt: at, disabledReason: event.data.reason };
    case 'SecretRotated': {
      const { secret, overlapUntil: until } = event.data;
      return { secret, previousSecret: until === null ? null : { secret: state.secret, until } };
    }
    default:
      return {};
  }
}

function digest(...parts: string[]): string {
  return createHash('sha256').update(JSON.stringify(parts)).digest('base64url');
}

/** Equal for subscriptions that would get the same events at the same place. */
export function twinLabel({ url, eventTypes, filter }: SubscriptionSettings): string {
  const types = [...new Set(eventTypes.map((type) => type.toLowerCase()))].sort();
  return `twin:${digest(new URL(url).href, canonicalFilter(filter), ...types)}`;
}

export function urlLabel({ url }: SubscriptionSettings): string {
  return `url:${digest(new URL(url).href)}`;
}

const NOTICES = {
  SubscriptionCreated: 'webhook.endpoint_created',
  SubscriptionChanged: 'webhook.endpoint_updated',
  SubscriptionEnabled: 'webhook.endpoint_updated',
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
        id,
        ...event.data,
        previousSecret: null,
        disabledAt: enabled ? null : at,
        disabledReason: enabled ? null : DISABLED_ON_REQUEST,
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
  labels: (state) => [twinLabel(state), urlLabel(state), `dialect:${state.dialect}`],
  notice: (event, { name, url, eventTypes, enabled, disabledReason }) => ({
    type: NOTICES[event.type],
    details: { name, url, eventTypes, enabled, disabledReason },
  }),
};
