import { Delete, Get, HttpCode, Patch, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type SubscriptionsApi } from '#contracts';
import { Directory } from '#directory';
import { subscriptionFrom, type EndpointFields } from '#importing';
import { clock, sortableId } from '#values';
import { Needs } from '../access/needs.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { endpointOut, type SvixEndpointOut } from './answers.js';
import { SvixEndpointBody, SvixEndpointPatchBody } from './bodies.js';
import { listOf, ListQuery, type SvixList } from './lists.js';
import {
  App,
  endpointIn,
  isEndpoint,
  onLatest,
  SvixApi,
  urlsShown,
  type Endpoint,
  type InApp,
} from './svix-api.js';

function placeOfEndpoint({ number }: Pick<Endpoint, 'number'>): string {
  return String(number).padStart(10, '0');
}

@SvixApi('app/:app/endpoint')
export class SvixEndpointsController {
  readonly #subscriptions: SubscriptionsApi;

  constructor(
    services: Services,
    private readonly directory: Directory,
  ) {
    this.#subscriptions = services.subscriptions('subscriptions');
  }

  @Get()
  @Needs('view')
  async list(
    @App() { app, target }: InApp,
    @CheckedQuery() query: ListQuery,
  ): Promise<SvixList<SvixEndpointOut>> {
    const endpoints = this.directory.snapshot.subscriptionsOf(app.id).filter(isEndpoint);
    const page = listOf(
      endpoints,
      { ...query, order: query.order ?? 'descending' },
      placeOfEndpoint,
      (one) => one,
    );
    const urlOf = await urlsShown(this.#subscriptions, target, page.data);
    return { ...page, data: page.data.map((endpoint) => endpointOut(endpoint, urlOf)) };
  }

  @Post()
  @Needs('edit')
  async create(
    @App() { app, target }: InApp,
    @CheckedBody() body: SvixEndpointBody,
  ): Promise<SvixEndpointOut> {
    const given = subscriptionFrom(body);
    const fields = {
      ...given,
      dialect: app.dialect ?? 'svix',
      rateLimit: given.rateLimit ?? app.svix?.rateLimit,
    };
    const provenance = { externalId: `ep_${sortableId(clock.now())}`, readableSecret: true };
    const { id } = await this.#subscriptions.create({ ...target, fields, provenance });
    await this.directory.catchUp();
    return this.get({ app, target, endpoint: id } as InApp);
  }

  @Get(':endpoint')
  @Needs('view')
  async get(@App() named: InApp): Promise<SvixEndpointOut> {
    const endpoint = endpointIn(this.directory.snapshot, named);
    return endpointOut(endpoint, await urlsShown(this.#subscriptions, named.target, [endpoint]));
  }

  /** Replaces all but the secret and the headers, or creates it. */
  @Put(':endpoint')
  @Needs('edit')
  async put(
    @App() named: InApp,
    @CheckedBody() body: SvixEndpointBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SvixEndpointOut> {
    if (!this.directory.snapshot.subscriptionCalled(named.app.id, named.endpoint)) {
      const uid = body.uid ?? (/^[\w.-]{1,256}$/.test(named.endpoint) ? named.endpoint : null);
      const created = await this.create(named, { ...body, uid });
      void reply.code(201);
      return created;
    }
    const { uid = null, description = null, metadata = null, rateLimit = null } = body;
    const { disabled = false, filterTypes = null, channels = null } = body;
    return this.#change(named, {
      ...body,
      uid,
      description,
      metadata,
      rateLimit,
      disabled,
      filterTypes,
      channels,
    });
  }

  @Patch(':endpoint')
  @Needs('edit')
  patch(@App() named: InApp, @CheckedBody() body: SvixEndpointPatchBody): Promise<SvixEndpointOut> {
    return this.#change(named, body);
  }

  @Delete(':endpoint')
  @HttpCode(204)
  @Needs('edit')
  delete(@App() named: InApp): Promise<void> {
    return this.#subscriptions.delete({ ...named.target, id: endpointIn(this.directory.snapshot, named).id });
  }

  async #change(named: InApp, given: EndpointFields): Promise<SvixEndpointOut> {
    const { id, tenant } = endpointIn(this.directory.snapshot, named);
    const byId = { ...named, endpoint: id };
    await onLatest(this.directory, ['subscription', id], named.target, (by) => {
      const fields = subscriptionFrom(given, endpointIn(this.directory.snapshot, byId));
      return this.#subscriptions.update({ ...by, tenant, id, fields });
    });
    await this.directory.catchUp();
    return this.get(byId);
  }
}
