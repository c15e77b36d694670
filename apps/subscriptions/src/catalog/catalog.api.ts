import type { EventType } from '#directory';
import { attributeProblem } from '#events';
import { invalidField, invalidFields, notFound } from '#refusals';
import { RpcApi, type Answer, type Ask, type CatalogApi } from '#rpc';
import { definitionErrors } from '#schemas';
import { Settings } from '#settings';
import { EventStore } from '../event-store/event-store.js';
import { eventTypeAggregate, putEventType } from './event-type.js';

@RpcApi('catalog')
export class Catalog implements CatalogApi {
  constructor(
    private readonly store: EventStore,
    private readonly settings: Settings,
  ) {}

  put({ name, fields, actor }: Ask<CatalogApi['put']>): Answer<CatalogApi['put']> {
    const problem = attributeProblem('type', name, this.settings);
    if (problem !== undefined) throw invalidField('name', problem);
    return this.store.command({ actor }, async (work) => {
      const stream = await work.load(eventTypeAggregate, name.toLowerCase());
      const type = await stream.append(putEventType(stream.state, name, fields));
      // Judged as merged with what was stored. A refusal rolls the append back.
      const errors = type?.schema ? definitionErrors(type.schema, type.example) : [];
      if (errors.length > 0) throw invalidFields(errors);
      return { created: stream.state === null, view: type! };
    });
  }

  async get({ name }: Ask<CatalogApi['get']>): Promise<EventType> {
    const type = await this.store.states.get('type', name.toLowerCase());
    if (!type) throw notFound('event type', name);
    return type;
  }

  list(page: Ask<CatalogApi['list']>): Answer<CatalogApi['list']> {
    return this.store.states.page('type', {}, page, (type) => type);
  }

  delete({ name, actor }: Ask<CatalogApi['delete']>): Promise<void> {
    return this.store.command({ actor }, async (work) => {
      const stream = await work.load(eventTypeAggregate, name.toLowerCase());
      if (!stream.state) throw notFound('event type', name);
      await stream.append([{ type: 'EventTypeRemoved', data: {} }]);
    });
  }
}
