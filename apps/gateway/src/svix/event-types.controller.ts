import { Delete, Get, HttpCode, Patch, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type Named } from '#contracts';
import { Directory, type EventType } from '#directory';
import { eventTypeFrom, type SvixTypeFields } from '#importing';
import { notFound, Refusal, truth } from '#values';
import { catalogFor, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { eventTypeOut, type SvixEventTypeOut } from './answers.js';
import { Lenient, SvixEventTypeBody, SvixEventTypePatchBody } from './bodies.js';
import { listOf, ListQuery, type SvixList } from './lists.js';
import { onLatest, SvixApi } from './svix-api.js';

class EventTypesQuery extends ListQuery {
  @Field(truth) include_archived?: boolean;
}

class DeletionQuery extends Lenient {
  @Field(truth) expunge?: boolean;
}

function whole(given: SvixTypeFields): SvixTypeFields {
  const { description = null, groupName = null, deprecated = false, archived = false } = given;
  const { schemas = null, featureFlags = null } = given;
  return { ...given, description, groupName, deprecated, archived, schemas, featureFlags };
}

@SvixApi('event-type')
export class SvixEventTypesController {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
  ) {}

  @Get()
  @Needs('any key')
  list(@Who() caller: Caller, @CheckedQuery() query: EventTypesQuery): SvixList<SvixEventTypeOut> {
    const { snapshot } = this.directory;
    const types = catalogFor(caller, snapshot.eventTypes(), snapshot).filter(
      (type) => query.include_archived || !type.svix?.archived,
    );
    return listOf(
      types,
      query,
      ({ name }) => name,
      (type) => eventTypeOut(type, query.with_content ?? false),
    );
  }

  /** One that is archived comes back. */
  @Post()
  @OperatorNeeds('configure')
  create(@Target() { actor }: By, @CheckedBody() body: SvixEventTypeBody): Promise<SvixEventTypeOut> {
    const known = this.directory.snapshot.eventType(body.name);
    if (known && !known.svix?.archived)
      throw new Refusal(
        'conflict',
        'event_type_exists',
        `The event type ${JSON.stringify(known.name)} exists already.`,
      );
    return this.#put({ name: body.name, actor }, whole(body));
  }

  @Get(':name')
  @Needs('any key')
  get(@Who() caller: Caller, @Target() { name }: Named): SvixEventTypeOut {
    const [type] = catalogFor(caller, [this.#find(name)], this.directory.snapshot);
    if (!type) throw notFound('event type', name);
    return eventTypeOut(type);
  }

  @Put(':name')
  @OperatorNeeds('configure')
  put(
    @Target() target: Named & By,
    @CheckedBody() body: SvixEventTypePatchBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SvixEventTypeOut> {
    void reply.code(this.directory.snapshot.eventType(target.name) ? 200 : 201);
    return this.#put(target, whole(body));
  }

  @Patch(':name')
  @OperatorNeeds('configure')
  patch(
    @Target() { name, ...by }: Named & By,
    @CheckedBody() body: SvixEventTypePatchBody,
  ): Promise<SvixEventTypeOut> {
    return this.#put({ ...by, name: this.#find(name).name }, body);
  }

  @Delete(':name')
  @HttpCode(204)
  @OperatorNeeds('configure')
  async delete(
    @Target() { name, ...by }: Named & By,
    @CheckedQuery() { expunge }: DeletionQuery,
  ): Promise<void> {
    const target = { ...by, name: this.#find(name).name };
    await (expunge
      ? this.services.subscriptions('catalog').delete(target)
      : this.#put(target, { archived: true }));
  }

  #find(name: string): EventType {
    const type = this.directory.snapshot.eventType(name);
    if (type) return type;
    throw notFound('event type', name);
  }

  #put({ name, ...target }: Named & By, given: SvixTypeFields): Promise<SvixEventTypeOut> {
    return onLatest(this.directory, ['type', name.toLowerCase()], target, async (by) => {
      const fields = eventTypeFrom(given, this.directory.snapshot.eventType(name));
      return eventTypeOut((await this.services.subscriptions('catalog').put({ ...by, name, fields })).view);
    });
  }
}
