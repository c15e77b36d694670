import type { Kind } from '#directory';
import { eventTypeAggregate } from './catalog/event-type.js';
import { dialectAggregate } from './dialects/dialect.js';
import type { Aggregate } from './event-store/aggregate.js';
import { keyAggregate, operatorKeyAggregate } from './keys/key.js';
import { planAggregate } from './plans/plan.js';
import { sourceAggregate } from './sources/source.js';
import { subscriptionAggregate } from './subscriptions/subscription.js';
import { tenantAggregate } from './tenants/tenant.js';

export const AGGREGATES: Record<Kind, Aggregate> = {
  tenant: tenantAggregate,
  key: keyAggregate,
  operatorKey: operatorKeyAggregate,
  type: eventTypeAggregate,
  plan: planAggregate,
  dialect: dialectAggregate,
  subscription: subscriptionAggregate,
  source: sourceAggregate,
};

/** The type of the event that deletes each kind. */
export const ENDINGS: Record<Kind, string> = {
  tenant: 'TenantDeleted',
  key: 'KeyRevoked',
  operatorKey: 'OperatorKeyRevoked',
  type: 'EventTypeRemoved',
  plan: 'PlanRemoved',
  dialect: 'DialectRemoved',
  subscription: 'SubscriptionDeleted',
  source: 'SourceRemoved',
};
