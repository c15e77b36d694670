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
import { surveyOf } from '#events';
import { Shares } from '#fairness';
import { Database } from '#postgres';
import { awaiting, notFound, type Steps } from '#values';
import { timeOfRef } from '../../delivery-ids.js';
import { eventOf, type EventRow } from '../../event-rows.js';
import { isErased } from '../../intake/erased.js';
import { eventWithId } from '../../log-tables.js';
import { deliveriesOfEvent } from '../search/delivery-search.js';
import { journeyOf } from './journey.js';

type LoggedEvent = EventRow & { is_test: boolean };

@RpcApi('journeys')
export class Journeys implements JourneysApi {
  constructor(
    private readonly database: Database,
    private readonly directory: Directory,
    private readonly services: Services,
    private readonly shares: Shares,
  ) {}

  async of({ tenant, id, hidesUrls }: One & Reader): Promise<Journey> {
    const query = eventWithId('*', '$1', '$2');
    const [row] = await this.database.rows<LoggedEvent>(query, [tenant, id]);
    if (!row) throw notFound('event', id);
    const time = new Date(timeOfRef(row.ref)).toISOString();
    const deliveries = await deliveriesOfEvent(this.database, this.directory.snapshot, { tenant, id });
    const legs = this.#legs(row, time, deliveries);
    const subscriptions = await this.shares.run(tenant, 'explaining', legs);
    if (hidesUrls) for (const leg of subscriptions) leg.url = hiddenUrl(leg.url);
    return { eventId: id, eventType: row.type, routedAt: time, subscriptions };
  }

  /** Reading the filters is part of the work, so that a tenant's journeys hold them one at a time. */
  *#legs(row: LoggedEvent, time: string, deliveries: DeliveryView[]): Steps<Journey['subscriptions']> {
    const subscriptions = yield* awaiting(() => this.#termsAt(row.tenant, time));
    const survey = surveyOf(eventOf(row.tenant, row.id, row, row.data));
    const traveller = { survey, type: row.type, isTest: row.is_test, isErased: isErased(row) };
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
