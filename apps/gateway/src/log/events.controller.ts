import { Controller, Get, Header, HttpCode, Post } from '@nestjs/common';
import {
  Services,
  type EventFilters,
  type EventView,
  type InTenant,
  type Journey,
  type One,
  type Page,
} from '#contracts';
import { Directory } from '#directory';
import { HIDDEN, notFound, Refusal, text } from '#values';
import type { Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Mask } from '../access/masking.js';
import { Needs } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PeriodQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';
import { soon } from './soon.js';

class EventQuery extends PeriodQuery implements EventFilters {
  @Field(text(500)) type?: string;
  @Field(text(500)) key?: string;
  @Field(text(500)) subject?: string;
}

@Controller('v1/tenants/:tenant/events')
export class EventsController {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
  ) {}

  @Get()
  @Needs('view')
  list(@Target() target: InTenant, @CheckedQuery() query: EventQuery): Promise<Page<EventView>> {
    return this.services.delivery('events').list({ ...query, ...target });
  }

  /** Written by hand, so that `data` is the published text and not a parsed copy of it. */
  @Get(':id')
  @Header('Content-Type', 'application/json; charset=utf-8')
  @Needs('view', { payloads: 'masked' })
  async get(@Who() caller: Caller, @Target() target: One): Promise<string> {
    const { dataJson, ...event } = await this.services.delivery('events').get(target);
    const shown = new Mask(caller, this.directory.snapshot).over(event);
    return `${JSON.stringify(shown).slice(0, -1)},"data":${caller.seesPayloads ? dataJson : `"${HIDDEN}"`}}`;
  }

  /** The event may still be on its way from Kafka. */
  @Post(':id/cancel')
  @HttpCode(200)
  @Needs('publish', { action: 'event.withdrawn' })
  async withdraw(@Who() { eventTypes }: Caller, @Target() { tenant, id }: One): Promise<EventView> {
    const withdrawing = (): Promise<EventView> =>
      this.services.delivery('events').withdraw({ tenant, id, eventTypes });
    const found = await soon(() =>
      withdrawing().catch((error: unknown) => {
        if (error instanceof Refusal && error.kind === 'not_found') return undefined;
        throw error;
      }),
    );
    if (found) return found;
    throw notFound('event', id);
  }

  @Get(':id/journey')
  @Needs('view', { payloads: 'masked' })
  journey(@Target() target: One): Promise<Journey> {
    return this.services.delivery('journeys').of(target);
  }
}
