import type { HandshakeVerdict } from '#contracts';
import { isPulled } from '#destinations';
import type { Dialect } from '#dialects';
import type {
  Provenance,
  Sealed,
  Subscription,
  SubscriptionSettings,
  Tenant,
  Verification,
} from '#directory';
import { Refusal } from '#values';
import { differences } from '../event-store/aggregate.js';
import { DISABLED_ON_REQUEST, twinLabel, urlLabel, type SubscriptionEvent } from './subscription.js';

/** What a command needs to know of the tenant's other subscriptions. */
export interface Siblings {
  /** One with the same URL, types and filter. */
  twin?: string;
  /** One with the same URL. */
  atSameUrl?: string;
  /** One that goes by the same uid. */
  namesake?: string;
}

export interface Proposal {
  settings: SubscriptionSettings;
  dialect: Dialect;
  siblings: Siblings;
  secret?: Sealed;
  enabled?: boolean;
  /** An import's word on the handshake, which takes its place. */
  vouched?: 'verified' | 'failed';
}

export interface Creation extends Proposal {
  tenant: string;
  secret: Sealed;
  count: { live: number; ever: number };
  skippedNumbers?: number;
  limit: number;
  provenance?: Provenance;
}

/** Subscriptions that were moved in may be alike, and Svix's API allows it. So only what an update changes is judged. */
function assertUnique({ settings, dialect, siblings }: Proposal, state?: Subscription): void {
  const { twin, atSameUrl, namesake } = siblings;
  if (namesake !== undefined)
    throw new Refusal(
      'conflict',
      'duplicate_uid',
      `Subscription ${namesake} already has this uid. Give another.`,
    );
  // Each pull subscription is a queue of its own, so two that are alike send nobody anything twice.
  if (
    twin !== undefined &&
    !settings.svix &&
    !isPulled(settings) &&
    !(state && twinLabel(state) === twinLabel(settings))
  ) {
    const message = `Subscription ${twin} already has this ${settings.destination ? 'destination' : settings.url === null ? 'module' : 'URL'}, these event types and this filter. Change that one instead.`;
    throw new Refusal('conflict', 'duplicate_subscription', message);
  }
  const staysPut = state?.dialect === settings.dialect && urlLabel(state) === urlLabel(settings);
  if (dialect.uniqueUrl && settings.url !== null && atSameUrl !== undefined && !staysPut) {
    const message = `Subscription ${atSameUrl} already has this URL, and the ${dialect.name} dialect allows a URL once. Add the event types to that one.`;
    throw new Refusal('conflict', 'duplicate_url', message);
  }
}

function unverified({ settings, dialect }: Proposal): Verification {
  return settings.url === null || dialect.handshake === 'none' ? 'none' : 'pending';
}

/** The verification that an update sets, if it sets one. 'pending' starts the handshake again. */
function verificationAfter(state: Subscription, proposal: Proposal): Verification | undefined {
  if (unverified(proposal) === 'none') return state.verification === 'none' ? undefined : 'none';
  const { settings, dialect, vouched, enabled = state.enabled } = proposal;
  const isSameTarget = settings.url === state.url && settings.dialect === state.dialect;
  if (vouched)
    return state.verification === vouched || (vouched === 'failed' && isSameTarget) ? undefined : vouched;
  const stands = state.verification === 'verified' && isSameTarget && !(dialect.handshakeOnUpdate && enabled);
  return stands ? undefined : 'pending';
}

export function nextNumber(
  { skippedNumbers = 0 }: Pick<Tenant, 'skippedNumbers'>,
  { ever }: { ever: number },
): number {
  return ever + skippedNumbers + 1;
}

export function createSubscription(creation: Creation): SubscriptionEvent[] {
  const { settings, tenant, secret, enabled = true, count, limit } = creation;
  assertUnique(creation);
  if (count.live >= limit) {
    const message = `The tenant has reached its limit of ${limit} subscriptions. Delete one, or have maxSubscriptions raised.`;
    throw new Refusal('conflict', 'subscription_limit_reached', message);
  }
  const beginning = {
    tenant,
    number: nextNumber(creation, count),
    secret,
    enabled,
    verification: unverified(creation),
  };
  return [{ type: 'SubscriptionCreated', data: { ...settings, ...beginning, ...creation.provenance } }];
}

export function updateSubscription(state: Subscription, proposal: Proposal): SubscriptionEvent[] {
  const { settings, secret, enabled = state.enabled } = proposal;
  assertUnique(proposal, state);
  const verification = verificationAfter(state, proposal);
  const data = {
    ...differences<SubscriptionSettings>(state, settings),
    ...(verification && { verification }),
  };
  const events: SubscriptionEvent[] = [];
  // Disabling comes first and enabling last, so that nothing is ever sent with half of an update.
  if (state.enabled && !enabled)
    events.push({ type: 'SubscriptionDisabled', data: { reason: DISABLED_ON_REQUEST } });
  if (Object.keys(data).length > 0) events.push({ type: 'SubscriptionChanged', data });
  if (secret !== undefined) events.push(...rotateSecret(secret, 0, 0));
  if (!state.enabled && enabled) events.push({ type: 'SubscriptionEnabled', data: {} });
  return events;
}

export function rotateSecret(
  secret: Sealed,
  overlapMs: number,
  now: number,
  publicKey?: string,
): SubscriptionEvent[] {
  const overlapUntil = overlapMs > 0 ? new Date(now + overlapMs).toISOString() : null;
  return [{ type: 'SecretRotated', data: { secret, overlapUntil, ...(publicKey && { publicKey }) } }];
}

export function concludeHandshake(
  state: Subscription | null,
  round: number,
  verdict: HandshakeVerdict,
): SubscriptionEvent[] {
  if (state?.verification !== 'pending' || state.handshakeRound !== round) return [];
  if (!verdict.passed) return [{ type: 'HandshakeFailed', data: { reason: verdict.reason } }];
  const { rateLimit = Infinity } = verdict;
  return [{ type: 'HandshakePassed', data: rateLimit < (state.rateLimit ?? Infinity) ? { rateLimit } : {} }];
}

export function disableFailing(
  state: Subscription | null,
  activation: number,
  reason: string,
): SubscriptionEvent[] {
  return state?.enabled && state.activation === activation
    ? [{ type: 'SubscriptionDisabled', data: { reason } }]
    : [];
}
