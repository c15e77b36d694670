import { setTimeout as sleep } from 'node:timers/promises';
import {
  RpcApi,
  Services,
  type DeliveryView,
  type Journey,
  type JourneysApi,
  type One,
  type Reader,
  type TermsOverTime,
} from '#contracts';
import { Directory, hiddenUrl } from '#directory';
import { isInPlan, Surveys } from '#events';
import { Shares } from '#fairness';
import { Database } from '#postgres';
import { Sandbox } from '#transforms';
import { awaiting, notFound, type Steps } from '#values';
import { timeOfRef } from '../../delivery-ids.js';
import { eventOf, type EventRow } from '../../event-rows.js';
import { isErased } from '../../intake/erased.js';
import { ScheduledEvents } from '../../intake/scheduled-events.js';
import { eventWithId, WHOLE_EVENT } from '../../log-tables.js';
import { deliveriesOfEvent } from '../search/delivery-search.js';
import { journeyOf, type Traveller } from './journey.js';

@RpcApi('journeys')
export class Journeys implements JourneysApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly scheduled: ScheduledEvents,
    private readonly sandbox: Sandbox,
    private readonly services: Services,
    private readonly shares: Shares,
  ) {}

  async of({ tenant, id, hidesUrls }: One & Reader): Promise<Journey> {
    const snapshot = await this.directory.catchUp();
    const [row] = await this.database.rows<EventRow & { is_test: boolean }>(
      eventWithId(WHOLE_EVENT, '$1', '$2'),
      [tenant, id],
    );
    const later = row ? undefined : await this.scheduled.find(tenant, id);
    const event = row ? eventOf(tenant, id, row, row.data) : later;
    if (!event) throw notFound('event', id);
    const time = (later?.receivedAt ?? new Date(timeOfRef(row!.ref))).toISOString();
    const deliveries = await deliveriesOfEvent(this.database, snapshot, { tenant, id });
    const { type, child } = event;
    const hindrance = !isInPlan(snapshot.planOf(tenant), type, snapshot)
      ? 'not_in_plan'
      : later && (later.isWithdrawn ? 'withdrawn' : 'scheduled');
    const surveys = new Surveys(event, { snapshot, sandbox: this.sandbox });
    const traveller = {
      surveys,
      type,
      hindrance,
      isChilds: child !== undefined,
      isTest: row?.is_test ?? false,
      isErased: isErased(event),
    } as const;
    const legs = this.#legs(tenant, traveller, time, deliveries);
    const subscriptions = await this.shares.run(tenant, 'explaining', legs);
    if (hidesUrls) for (const leg of subscriptions) leg.url = hiddenUrl(leg.url);
    return { eventId: id, eventType: type, routedAt: time, subscriptions };
  }

  /** Reading the filters is part of the work, so that a tenant's journeys hold them one at a time. */
  *#legs(
    tenant: string,
    traveller: Traveller,
    time: string,
    deliveries: DeliveryView[],
  ): Steps<Journey['subscriptions']> {
    const subscriptions = yield* awaiting(() => this.#termsAt(tenant, time));
    return yield* journeyOf(traveller, deliveries, subscriptions);
  }

  /** Oldest first. */
  async #termsAt(tenant: string, time: string): Promise<TermsOverTime[]> {
    const all: TermsOverTime[] = [];
    let cursor: string | undefined;
    do {
      const began = performance.now();
      const page = await this.services
        .subscriptions('routingTerms')
        .at({ tenant, time, page: { limit: 1000, cursor } });

      all.push(...page.data);
      cursor = page.nextCursor ?? undefined;
      // A full page is parsed and written several times, so others get as long before the next.
      if (cursor !== undefined) await sleep(performance.now() - began);
    } while (cursor !== undefined);
    return all.reverse();
  }
}
