import type { Permission } from '#directory';
import type { FailedCondition } from '#filter';
import type { JsonObject } from '#json';
import type { DeliveryView } from './delivery-contract.js';
import type { Page, PageRequest } from './pages.js';
import type { InTenant, One } from './subscriptions-contract.js';

/** Who a credential belongs to, and what it may do. */
export interface Identity {
  kind: 'admin' | 'key' | 'portal';
  /** As it appears in histories: `admin`, or the id of the key or link. */
  actor: string;
  tenant: { id: string; name: string | null; dialect: string | null } | null;
  permissions: Permission[];
  expiresAt: string | null;
}

export interface PortalLinkView {
  id: string;
  tenant: string;
  permissions: Permission[];
  /** `admin`, or the id of the key that made it. */
  createdBy: string;
  createdAt: string;
  expiresAt: string;
}

export interface PortalLink extends PortalLinkView {
  incarnation: string;
  /** Ties the link to the key that made it, so that it ends with that key. */
  makerMark: string;
}

type InIncarnation = InTenant & { incarnation: string };

export interface PortalLinksApi {
  create(request: PortalLink & { hash: string }): Promise<void>;
  find(request: { hash: string }): Promise<PortalLink | null>;
  /** Those that have not expired, and whose key has not been revoked. */
  list(request: InIncarnation & PageRequest): Promise<Page<PortalLinkView>>;
  revoke(request: One): Promise<void>;
}

/** What decides whether an event becomes a delivery for a subscription. */
export interface RoutingTerms {
  eventTypes: string[];
  filter: JsonObject | null;
  notCollecting: 'not_verified' | 'never_enabled' | 'disabled_too_long' | null;
}

export interface TermsOverTime {
  id: string;
  name: string | null;
  url: string | null;
  /** Null if the subscription did not exist yet. */
  past: RoutingTerms | null;
  present: RoutingTerms;
}

export interface RoutingTermsApi {
  /** Each of the tenant's subscriptions, as it was at that time and as it is now. */
  at(request: InTenant & { time: string }): Promise<TermsOverTime[]>;
}

export interface PortalContract {
  portalLinks: PortalLinksApi;
  routingTerms: RoutingTermsApi;
}

export const JOURNEY_OUTCOMES = [
  'delivery',
  'created_later',
  'type_not_subscribed',
  'filtered_out',
  'not_verified',
  'never_enabled',
  'disabled_too_long',
  'test_for_another',
  'not_in_log',
] as const;

/** What became of one event for one subscription. */
export interface JourneyLeg {
  subscriptionId: string;
  /** Both are null once the subscription is deleted. */
  name: string | null;
  url: string | null;
  outcome: (typeof JOURNEY_OUTCOMES)[number];
  /** Why there is no delivery. */
  reason: string | null;
  failedConditions: FailedCondition[];
  /** Whether a replay of missing events would send it, with the subscription as it is now. */
  replayable: boolean;
  delivery: DeliveryView | null;
}

export interface Journey {
  eventId: string;
  routedAt: string;
  subscriptions: JourneyLeg[];
}

export interface JourneysApi {
  of(request: One): Promise<Journey>;
}

export interface DeadDeliveriesApi {
  list(request: PageRequest & Partial<InTenant>): Promise<Page<DeliveryView & InTenant>>;
}

export interface RejectedEventView {
  id: string;
  at: string;
  code: string;
  reason: string;
  /** What the record says of itself, as far as it can be read. */
  tenant: string | null;
  type: string | null;
  key: string | null;
  /** `topic/partition/offset` of the record that was rejected. */
  origin: string | null;
  /** In bytes. */
  size: number;
}

export interface RejectedEventDetail extends RejectedEventView {
  /** The start of the record's value, read as UTF-8. */
  value: string;
  truncated: boolean;
}

export interface RejectedEventsApi {
  list(request: PageRequest & Partial<InTenant>): Promise<Page<RejectedEventView>>;
  get(request: { id: string }): Promise<RejectedEventDetail>;
}

export interface InsightsContract {
  journeys: JourneysApi;
  deadDeliveries: DeadDeliveriesApi;
  rejectedEvents: RejectedEventsApi;
}
