import { Delete, Get, HttpCode, Patch, Post, Put, Res } from '@nestjs/common';
import type { FastifyReply } from 'fastify';
import { Services, type By, type Within } from '#contracts';
import { Directory, type Tenant } from '#directory';
import { truth } from '#values';
import { Authenticator } from '../access/authenticator.js';
import type { Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { Needs, OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { CheckedBody, CheckedQuery } from '../input/reading.js';
import { applicationOut, type SvixApplicationOut } from './answers.js';
import { Applications } from './applications.js';
import { Lenient, SvixApplicationBody, SvixApplicationPatchBody } from './bodies.js';
import { listOf, ListQuery, type SvixList } from './lists.js';
import { App, SvixApi, type InApp } from './svix-api.js';

class ApplicationsQuery extends ListQuery {
  @Field(truth) exclude_apps_with_no_endpoints?: boolean;
  @Field(truth) exclude_apps_with_disabled_endpoints?: boolean;
}

class CreationQuery extends Lenient {
  @Field(truth) get_if_exists?: boolean;
}

@SvixApi('app')
export class SvixApplicationsController {
  constructor(
    private readonly applications: Applications,
    private readonly services: Services,
    private readonly directory: Directory,
    private readonly authenticator: Authenticator,
  ) {}

  @Get()
  @OperatorNeeds('view', { operators: ['view', 'configure'], narrows: true })
  list(@Target() { within }: Within, @CheckedQuery() query: ApplicationsQuery): SvixList<SvixApplicationOut> {
    const { snapshot } = this.directory;
    const isWanted = ({ id, deletedAt }: Tenant): boolean => {
      if (deletedAt || within?.includes(id) === false) return false;
      const endpoints = snapshot.subscriptionsOf(id);
      if (endpoints.length === 0) return !query.exclude_apps_with_no_endpoints;
      return !query.exclude_apps_with_disabled_endpoints || endpoints.some(({ enabled }) => enabled);
    };
    const placeOf = ({ createdAt, svix, id }: Tenant): string => `${createdAt} ${svix?.id ?? id}`;
    return listOf(snapshot.tenants().filter(isWanted), query, placeOf, applicationOut);
  }

  @Post()
  @OperatorNeeds('configure')
  async create(
    @Who() { actor }: Caller,
    @CheckedQuery() query: CreationQuery,
    @CheckedBody() body: SvixApplicationBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SvixApplicationOut> {
    if (!query.get_if_exists) return applicationOut(await this.applications.create(body, actor));
    const { app, created } = await this.applications.getOrCreate(body, actor);
    void reply.code(created ? 201 : 200);
    return applicationOut(app);
  }

  @Get(':app')
  @Needs('view')
  get(@App() { app }: InApp): SvixApplicationOut {
    return applicationOut(app);
  }

  @Put(':app')
  @OperatorNeeds('configure')
  async put(
    @Who() { tenant }: Caller,
    @Target() { app: name, ...by }: By & { app: string },
    @CheckedBody() body: SvixApplicationBody,
    @Res({ passthrough: true }) reply: FastifyReply,
  ): Promise<SvixApplicationOut> {
    const { uid = null, metadata = null, rateLimit = null } = body;
    const whole = { ...body, uid, metadata, rateLimit };
    if (tenant) return applicationOut(await this.applications.change(tenant, whole, by));
    const app = await this.applications.create(
      { ...whole, uid: uid ?? (/^[\w.-]{1,256}$/.test(name) ? name : null) },
      by.actor,
    );
    void reply.code(201);
    return applicationOut(app);
  }

  @Patch(':app')
  @OperatorNeeds('configure')
  async patch(
    @App() { app, target }: InApp,
    @CheckedBody() body: SvixApplicationPatchBody,
  ): Promise<SvixApplicationOut> {
    return applicationOut(await this.applications.change(app, body, target));
  }

  @Delete(':app')
  @HttpCode(204)
  @OperatorNeeds('configure')
  delete(@App() { target }: InApp): Promise<void> {
    return this.authenticator.inForce(this.services.subscriptions('tenants').delete(target));
  }
}
