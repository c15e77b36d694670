import type { Kind } from '#directory';
import { eventTypeAggregate } from './catalog/event-type.js';
import { dialectAggregate } from './dialects/dialect.js';
import type { Aggregate } from './event-store/aggregate.js';
import { keyAggregate } from './keys/key.js';
import { sourceAggregate } from './sources/source.js';
import { subscriptionAggregate } from './subscriptions/subscription.js';
import { tenantAggregate } from './tenants/tenant.js';

export const AGGREGATES: Record<Kind, Aggregate> = {
  tenant: tenantAggregate,
  key: keyAggregate,
  type: eventTypeAggregate,
  dialect: dialectAggregate,
  subscription: subscriptionAggregate,
  source: sourceAggregate,
};
