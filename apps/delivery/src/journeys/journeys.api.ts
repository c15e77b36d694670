import { parseJson } from '#json';
import { Database } from '#postgres';
import { notFound } from '#refusals';
import { RpcApi, Services, type Journey, type JourneysApi, type One } from '#rpc';
import { deliveriesOfEvent } from '../log/delivery-search.js';
import { eventOf, type EventRow } from '../log/stored-events.js';
import { journeyOf } from './journey.js';

/** A ref starts with the time at which the router made it. */
function routedAt(ref: string): string {
  return new Date(parseInt(ref.slice(0, 10), 32)).toISOString();
}

@RpcApi('journeys')
export class Journeys implements JourneysApi {
  constructor(
    private readonly database: Database,
    private readonly services: Services,
  ) {}

  async of({ tenant, id }: One): Promise<Journey> {
    const query = 'SELECT * FROM delivery.events WHERE tenant = $1 AND id = $2';
    const [row] = await this.database.rows<EventRow & { is_test: boolean }>(query, [tenant, id]);
    if (!row) throw notFound('event', id);
    const time = routedAt(row.ref);
    const [deliveries, subscriptions] = await Promise.all([
      deliveriesOfEvent(this.database, tenant, id),
      this.services.subscriptions('routingTerms').at({ tenant, time }),
    ]);
    const { type, key, module, data } = eventOf(row.tenant, row.id, row, row.data);
    const event = { type, key, module, data: parseJson(data), isTest: row.is_test };
    return {
      eventId: id,
      routedAt: time,
      subscriptions: journeyOf(event, deliveries, subscriptions),
    };
  }
}
