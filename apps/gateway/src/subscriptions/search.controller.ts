import { Controller, Get } from '@nestjs/common';
import { urlOfServer } from '#addresses';
import {
  HEALTH_STATUSES,
  pageOf,
  readCursor,
  Services,
  type HealthView,
  type Page,
  type Reader,
  type SubscriptionView,
} from '#contracts';
import { serversOf } from '#destinations';
import { Directory, Snapshot, type Subscription } from '#directory';
import { Shares } from '#fairness';
import { matchesType, versionFor } from '#filter';
import { invalidField, matching, name, oneOf, text, type Steps } from '#values';
import { chosenTenants, type Caller } from '../access/caller.js';
import { Target, Who } from '../access/guard.js';
import { OperatorNeeds } from '../access/needs.js';
import { Field } from '../input/fields.js';
import { PageQuery } from '../input/paging.js';
import { CheckedQuery } from '../input/reading.js';
import { WithHealth, type Healthy } from './with-health.js';

class SearchQuery extends PageQuery {
  @Field(
    matching(
      /^(\*\.)?[^\s/*@?#]{1,260}$/,
      'a host such as partner.example, or *.partner.example for all below it',
    ),
  )
  host?: string;
  @Field(name(500), { about: 'Those that would get this type, by its name, a group or `*`.' })
  eventType?: string;
  @Field(name(64), { about: 'Those that get this version of `eventType`, or without that of any type.' })
  dataVersion?: string;
  @Field(oneOf(HEALTH_STATUSES)) health?: HealthView['status'];
  @Field(text(500)) tenant?: string;
}

/** With a port, only that one. */
function hostTest(given: string): (url: string | null) => boolean {
  const isGroup = given.startsWith('*.');
  const address = `http://${isGroup ? given.slice(2) : given}`;
  if (!URL.canParse(address)) throw invalidField('host', 'Must be a host, such as partner.example.');
  const [name, port] = [new URL(address).hostname.replace(/\.$/, ''), /:(\d+)$/.exec(given)?.[1]];
  return (text) => {
    if (text === null) return false;
    const url = new URL(text);
    const host = url.hostname.replace(/\.$/, '');
    const isAtPort = port === undefined || port === (url.port || (url.protocol === 'https:' ? '443' : '80'));
    return isAtPort && (isGroup ? host.endsWith(`.${name}`) : host === name);
  };
}

const placeOf = ({ createdAt, id }: Subscription): string => `${createdAt} ${id}`;

/** The newest that pass the test, from before that place. */
function* newest(
  directory: Snapshot,
  passes: (one: Subscription) => boolean,
  before: string,
  count: number,
): Steps<Subscription[]> {
  let found: Subscription[] = [];
  const trim = (): Subscription[] => found.sort((a, b) => (placeOf(a) < placeOf(b) ? 1 : -1)).slice(0, count);
  let seen = 0;
  for (const { state } of directory.entries('subscription').values()) {
    if (state && placeOf(state) < before && passes(state) && found.push(state) > 2 * count) found = trim();
    if (++seen % 200 === 0) yield;
  }
  return trim();
}

@Controller('v1/subscriptions')
export class SearchController {
  constructor(
    private readonly services: Services,
    private readonly directory: Directory,
    private readonly shares: Shares,
    private readonly withHealth: WithHealth,
  ) {}

  @Get()
  @OperatorNeeds('view', { narrows: true })
  async search(
    @Who() caller: Caller,
    @Target() { hidesUrls }: Reader,
    @CheckedQuery() query: SearchQuery,
  ): Promise<Page<Healthy<SubscriptionView>>> {
    const { host, eventType, dataVersion, health, tenant, limit, cursor } = query;
    const chosen = chosenTenants(caller, tenant);
    const [within, isAtHost] = [chosen && new Set(chosen), host === undefined ? undefined : hostTest(host)];
    const failing = health && health !== 'disabled' ? await this.services.delivery('health').failing({}) : {};
    const versioned = this.directory.snapshot
      .eventTypes()
      .filter(({ name, versions }) => versions && matchesType(eventType ?? '*', name));
    const takes = (one: Subscription, type: string): boolean =>
      one.eventTypes.some((pattern) => matchesType(pattern, type));
    const passes = (one: Subscription): boolean =>
      (dataVersion === undefined ||
        versioned.some(
          (type) =>
            takes(one, type.name) && type.versions![versionFor(type, one)]!.dataVersion === dataVersion,
        )) &&
      (within?.has(one.tenant) ?? true) &&
      (health === undefined || health === (one.enabled ? (failing[one.id] ?? 'healthy') : 'disabled')) &&
      (eventType === undefined || takes(one, eventType)) &&
      (!isAtHost ||
        [one.url, ...serversOf(one.destination).map(({ host }) => urlOfServer(host, true))].some(isAtHost));

    const search = newest(
      this.directory.snapshot,
      passes,
      readCursor(cursor, /^[\w:.-]+ sub_\w+$/) ?? '~',
      limit + 1,
    );
    const { data: ids, nextCursor } = pageOf(
      await this.shares.run(caller.actor, 'explaining', search),
      limit,
      placeOf,
      ({ id }) => id,
    );
    const views = this.services.subscriptions('subscriptions').some({ ids, hidesUrls });
    return this.withHealth.page(views.then((data) => ({ data, nextCursor })));
  }
}
