import { Injectable } from '@nestjs/common';
import { AddressGuard } from '#addresses';
import type { Subscription, SubscriptionSettings, Tenant } from '#directory';
import { invalidFields, type FieldError } from '#refusals';
import type { Changes, SubscriptionFields } from '#rpc';
import { Keyring } from '#secrets';
import { Settings } from '#settings';
import { dialectNamed } from '../dialects/lookup.js';
import { withDefaults } from '../event-store/aggregate.js';
import type { States } from '../event-store/projection.js';
import { changedHeaders } from './custom-headers.js';
import type { Proposal } from './decisions.js';
import {
  eventTypeErrors,
  fieldErrorsOf,
  filterErrors,
  headerErrors,
  secretErrors,
  targetErrors,
} from './field-rules.js';
import { twinLabel, urlLabel } from './subscription.js';

type PlainSettings = Omit<SubscriptionSettings, 'headers'>;

function defaultsFor(tenant: Tenant): PlainSettings {
  return {
    url: null,
    module: null,
    eventTypes: [],
    filter: null,
    name: null,
    description: null,
    metadata: null,
    signed: true,
    dialect: tenant.dialect ?? 'standard',
    retry: null,
    timeout: null,
    ordered: null,
    maxInFlight: 64,
    rateLimit: null,
    batch: null,
    disableAfter: null,
  };
}

/** A request's fields after the address guard has seen its URL. */
export interface Screened {
  fields: Changes<SubscriptionFields>;
  errors: FieldError[];
}

/** Turns what a user sent into a checked proposal, with its secrets sealed. */
@Injectable()
export class Proposals {
  constructor(
    private readonly guard: AddressGuard,
    private readonly keyring: Keyring,
    private readonly settings: Settings,
  ) {}

  /** It may wait for DNS, so it runs before the command takes its turn. */
  async screen(fields: Changes<SubscriptionFields>): Promise<Screened> {
    if (typeof fields.url !== 'string') return { fields, errors: [] };
    try {
      return {
        fields: { ...fields, url: await this.guard.checkUrl(fields.url, this.settings.maxUrlLength) },
        errors: [],
      };
    } catch (error) {
      return { fields, errors: fieldErrorsOf(error) };
    }
  }

  async of(
    states: States,
    tenant: Tenant,
    id: string,
    current: Subscription | null,
    screened: Screened,
  ): Promise<Proposal> {
    const { fields } = screened;
    const defaults = defaultsFor(tenant);
    const plain = {
      ...defaults,
      ...(current && keptOf(current, defaults)),
      // A new target of either kind replaces the old one.
      ...(typeof (fields.url ?? fields.module) === 'string' && { url: null, module: null }),
      ...withDefaults(fields, defaults),
    };
    const dialect = await dialectNamed(states, plain.dialect);

    const dataKey = this.keyring.dataKeyOf(tenant);
    const headers = changedHeaders(current?.headers ?? {}, fields.headers, {
      seal: (plain) => dataKey.seal(plain, id),
      open: (sealed) => dataKey.open(sealed, id),
    });
    const modules = [...this.settings.modules, ...(current?.module ? [current.module] : [])];
    const catalog = fields.eventTypes ? await states.ids('type') : [];
    const errors = [
      ...screened.errors,
      ...targetErrors(plain, Object.keys(headers.plain).length > 0, dialect, modules),
      ...eventTypeErrors(fields.eventTypes ?? [], current?.eventTypes ?? [], catalog, this.settings),
      ...(fields.filter ? filterErrors(fields.filter, this.settings) : []),
      ...headers.errors,
      ...headerErrors(headers.plain, dialect, this.settings),
      ...secretErrors(fields.secret, dialect),
    ];
    if (errors.length > 0) throw invalidFields(errors);

    const settings = { ...plain, headers: headers.sealed() };
    const siblingWith = async (label: string): Promise<string | undefined> =>
      (await states.ids('subscription', { tenant: tenant.id, label })).find((other) => other !== id);
    const isNewSecret =
      typeof fields.secret === 'string' && !(current && dataKey.open(current.secret, id) === fields.secret);
    return {
      settings,
      dialect,
      siblings: {
        twin: await siblingWith(twinLabel(settings)),
        atSameUrl: await siblingWith(urlLabel(settings)),
      },
      secret: isNewSecret ? dataKey.seal(fields.secret!, id) : undefined,
      enabled: fields.enabled === null ? true : fields.enabled,
    };
  }
}

function keptOf(current: Subscription, defaults: PlainSettings): Partial<PlainSettings> {
  return Object.fromEntries(
    Object.keys(defaults).map((name) => [name, current[name as keyof PlainSettings]]),
  );
}
