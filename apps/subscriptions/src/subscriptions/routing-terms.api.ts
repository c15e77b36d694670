import {
  RpcApi,
  type Answer,
  type Ask,
  type RoutingTerms,
  type RoutingTermsApi,
  type TermsOverTime,
} from '#contracts';
import { addressOf } from '#destinations';
import type { Dialect } from '#dialects';
import { isCollecting, type Subscription } from '#directory';
import { clock } from '#values';
import { dialectsOf } from '../dialects/lookup.js';
import { EventStore } from '../event-store/event-store.js';
import { subscriptionAggregate } from './subscription.js';

function termsOf(subscription: Subscription, dialect: Dialect, time: number): RoutingTerms {
  const {
    eventTypes: own,
    filter,
    started,
    enabled,
    includeChildren,
    dataVersions,
    createdAt,
  } = subscription;
  const eventTypes = own.includes('*') ? [...own, ...(dialect.wildcardIncludes ?? [])] : own;
  const hindrance = started ? 'disabled_too_long' : enabled ? 'not_verified' : 'never_enabled';
  return {
    eventTypes,
    filter,
    includeChildren,
    dataVersions,
    createdAt,
    notCollecting: isCollecting(subscription, dialect, time) ? null : hindrance,
  };
}

/** A filter that was mended since must not be blamed, or cleared, for an event that met the old one. */
@RpcApi('routingTerms')
export class PastRoutingTerms implements RoutingTermsApi {
  constructor(private readonly store: EventStore) {}

  async urlsAt({ tenant, id, times }: Ask<RoutingTermsApi['urlsAt']>): Answer<RoutingTermsApi['urlsAt']> {
    const present = await this.store.states.get('subscription', id);
    const urls: (string | null)[] = [];
    for (const time of times) {
      const state = await this.#asAt(id, present, new Date(time));
      urls.push(state?.tenant === tenant ? (state.url ?? addressOf(state)) : null);
    }
    return urls;
  }

  async #asAt(
    id: string,
    present: Subscription | null | undefined,
    moment: Date,
  ): Promise<Subscription | null> {
    return present && new Date(present.updatedAt) <= moment
      ? present
      : this.store.stateAt(subscriptionAggregate, id, moment);
  }

  async at({ tenant, time, page }: Ask<RoutingTermsApi['at']>): Answer<RoutingTermsApi['at']> {
    const { states } = this.store;
    const { data, nextCursor } = await states.page('subscription', { tenant }, page, (state) => state);
    const moment = new Date(time);
    const dialects = await dialectsOf(states, data);
    const all: TermsOverTime[] = [];
    for (const present of data) {
      const dialect = dialects.get(present.dialect)!;
      const past = await this.#asAt(present.id, present, moment);
      all.push({
        id: present.id,
        name: present.name,
        url: present.url,
        past: past && termsOf(past, dialect, moment.getTime()),
        present: termsOf(present, dialect, clock.now()),
      });
    }
    return { data: all, nextCursor };
  }
}
