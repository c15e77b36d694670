import { Injectable } from '@nestjs/common';
import { Services, type By } from '#contracts';
import { Directory, type Tenant } from '#directory';
import { applicationFrom, tenantIdFor, type ApplicationFields } from '#importing';
import { clock, invalidField, notFound, Refusal, sortableId } from '#values';
import { lacking } from '../access/authorize.js';
import { operatorMay, type AdmittedRequest } from '../access/caller.js';
import { applicationOut } from './answers.js';
import { onLatest } from './svix-api.js';

function isConflict(error: unknown): boolean {
  return error instanceof Refusal && error.kind === 'conflict';
}

/** Tenants, as Svix's applications. */
@Injectable()
export class Applications {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
  ) {}

  async create(given: ApplicationFields, actor: string): Promise<Tenant> {
    const svix = applicationFrom(given, { id: `app_${sortableId(clock.now())}` });
    const put = (tenant: string): Promise<unknown> =>
      this.services
        .subscriptions('tenants')
        .put({ tenant, actor, isNew: true, fields: { name: given.name, dialect: 'svix', svix } });
    const wanted = tenantIdFor(svix.id, svix.uid);
    // The uid may be free although a tenant has it as its id: one that is being deleted, or that has a new uid.
    await put(wanted).catch((error: unknown) => {
      if (wanted === svix.id || !isConflict(error)) throw error;
      return put(svix.id);
    });
    return this.#stored(svix.id);
  }

  async getOrCreate(given: ApplicationFields, actor: string): Promise<{ app: Tenant; created: boolean }> {
    const known = given.uid ? this.directory.snapshot.application(given.uid) : undefined;
    if (known) return { app: known, created: false };
    try {
      return { app: await this.create(given, actor), created: true };
    } catch (error) {
      if (!given.uid || !isConflict(error)) throw error;
      return { app: await this.#stored(given.uid), created: false };
    }
  }

  async change({ id: tenant }: Tenant, given: ApplicationFields, by: By): Promise<Tenant> {
    return onLatest(this.directory, ['tenant', tenant], by, async (terms) => {
      const app = this.directory.snapshot.tenant(tenant);
      if (!app) throw notFound('application', tenant);
      const svix = applicationFrom(given, applicationOut(app));
      await this.services
        .subscriptions('tenants')
        .put({ ...terms, tenant, fields: { name: given.name, svix } });
      return this.#stored(svix.id);
    });
  }

  /** Some requests may describe their application, to have it made if it is missing. Only an operator gets this far then. */
  async ensure(request: AdmittedRequest, given: ApplicationFields | null | undefined): Promise<Tenant> {
    const { caller, params } = request;
    if (caller.tenant) return caller.tenant;
    if (!given) throw notFound('application', params.app!);
    if (!operatorMay(caller, 'configure')) throw lacking(caller, 'configure');
    if (given.uid !== params.app)
      throw invalidField('application.uid', 'Must be the application in the path.');
    return (caller.tenant = (await this.getOrCreate(given, caller.actor)).app);
  }

  async #stored(name: string): Promise<Tenant> {
    const app = (await this.directory.catchUp()).application(name);
    if (app) return app;
    throw notFound('application', name);
  }
}
