import { setImmediate as nextTurn } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { Services } from '#contracts';
import { Directory, type Tenant } from '#directory';
import {
  acceptedRecord,
  assertNotTooLate,
  audienceOf,
  checkEventData,
  completed,
  eventFrom,
  hasAudience,
  MANY,
  readEvent,
  settleIds,
  splitOrRefuse,
  type Envelope,
  type IdClaim,
  type IdHolder,
  type PublishedEvent,
  type SvixExtras,
  type WebhookEvent,
} from '#events';
import { Shares } from '#fairness';
import { Producer, Topics } from '#kafka';
import { Settings } from '#settings';
import { counter, TRACEPARENT, tracer } from '#telemetry';
import {
  clock,
  inGroups,
  invalidField,
  invalidFields,
  noneIfAway,
  Refusal,
  sortableId,
  startsAsArray,
  type FieldError,
  type Steps,
} from '#values';

const published = counter('hookyard_events_published_total', 'Events accepted over REST and gRPC.');

const CLAIMS_IN_A_GROUP = 1000;

/** JSON, or one event whose envelope came apart from its data. It may have to expand what was sent. */
export type Content = () => Buffer | Envelope | undefined;

/** What a caller may add to a publish. */
export interface PublishTerms {
  /** Runs once the events have passed every check, and before any is sent. It may refuse. */
  admit(events: WebhookEvent[]): void;
  /** The id for the event at this place, if it has none of its own. */
  idAt?(index: number): string;
  /** The producer's place in a trace. */
  traceparent?: string;
  svix?: SvixExtras;
}

/** Puts a request's events on Kafka: all of them, or none if one is bad. */
@Injectable()
export class Publisher {
  /** While delivery is away, each gets the id that is its own whatever the log holds. */
  readonly #claim = inGroups(CLAIMS_IN_A_GROUP, async (_tenant: string, claims: IdClaim[]) => {
    const holders = await this.services.delivery('eventIds').claim({ claims }).catch(noneIfAway);
    return claims.map((_, place): IdHolder => holders[place] ?? 'other');
  });

  constructor(
    private readonly producer: Producer,
    private readonly directory: Directory,
    private readonly topics: Topics,
    private readonly settings: Settings,
    private readonly shares: Shares,
    private readonly services: Services,
  ) {}

  /** Resolves with the events' ids once Kafka has acknowledged them. Without a tenant, each event names its own. */
  async publish(tenant: Tenant | undefined, body: Content, terms?: PublishTerms): Promise<string[]> {
    const events = await this.shares.run(
      tenant?.id ?? MANY.id,
      'publishing',
      this.#prepare(tenant, body, terms),
    );
    terms?.admit(events);
    const incarnations = tenant ? undefined : await this.#incarnationsOf(events);
    if (events.some(({ idScope }) => idScope !== undefined))
      await settleIds(
        events.filter((event) => !hasAudience(event)),
        (claims) => Promise.all(claims.map((claim) => this.#claim(tenant?.id ?? MANY.id, claim))),
      );
    const ids = events.map(({ id }) => id);
    const records = events.map((event, index) =>
      acceptedRecord(this.topics.events, event, tenant?.incarnation ?? incarnations![index]!),
    );
    const span = tracer?.begin('publish', 'server', terms?.traceparent);
    if (span)
      for (const record of records) record.headers = { ...record.headers, [TRACEPARENT]: span.traceparent };
    let failure: string | undefined = 'Kafka did not acknowledge the events.';
    try {
      await this.producer.send(records);
      failure = undefined;
    } finally {
      span?.end({ 'hookyard.tenant': tenant?.id, 'hookyard.events': ids.length }, failure);
    }
    published.inc(ids.length);
    return ids;
  }

  /** A refusal waits until the directory is known to be current. */
  async #incarnationsOf(events: WebhookEvent[], isCurrent = false): Promise<string[]> {
    const { snapshot } = this.directory;
    const incarnations: string[] = [];
    for (const [index, event] of events.entries()) {
      const { missing } = event.labels
        ? {}
        : audienceOf({ tenants: event.tenants ?? [event.tenant] }, snapshot);
      if (missing && !isCurrent)
        return this.directory.catchUp().then(() => this.#incarnationsOf(events, true));
      if (missing)
        throw invalidField(
          `${events.length > 1 ? `[${index}].` : ''}${event.tenants ? 'tenants' : 'tenant'}`,
          missing.message,
        );
      incarnations.push((snapshot.tenant(event.tenant) ?? MANY).incarnation);
      if ((event.tenants?.length ?? 0) > 100) await nextTurn();
    }
    return incarnations;
  }

  *#prepare(tenant: Tenant | undefined, bodyOf: Content, terms?: PublishTerms): Steps<WebhookEvent[]> {
    const body = bodyOf();
    if (!body || (Buffer.isBuffer(body) && body.length === 0))
      throw invalidField('body', 'Is required. Send one event, or an array of events.');
    yield;
    const events = yield* this.#read(body, tenant?.id);
    const now = clock.now();
    const timestamp = new Date(now - clock.leadMs).toISOString();
    return events.map((event, index) => {
      const id = event.id ?? terms?.idAt?.(index) ?? `evt_${sortableId(now)}`;
      event.svix = terms?.svix;
      return completed(event, id, tenant?.id ?? event.tenant ?? MANY.id, event.timestamp ?? timestamp);
    });
  }

  *#read(body: Buffer | Envelope, tenant: string | undefined): Steps<PublishedEvent[]> {
    const { settings } = this;
    const parts =
      Buffer.isBuffer(body) &&
      startsAsArray(body) &&
      splitOrRefuse(body, settings.maxJsonDepth, 2, settings.maxRequestEvents);
    if (!parts || parts.kind !== 'array') return [yield* this.#readOne(body, tenant, '')];
    if (parts.items.length > settings.maxRequestEvents) throw tooManyEvents(settings);

    const errors: FieldError[] = [];
    const events: PublishedEvent[] = [];
    for (const [index, item] of parts.items.entries()) {
      yield;
      try {
        events.push(yield* this.#readOne(item, tenant, `[${index}]`));
      } catch (error) {
        if (!(error instanceof Refusal) || error.errors.length === 0) throw error;
        errors.push(...error.errors);
      }
    }
    if (errors.length > 0) throw invalidFields(errors);
    return events;
  }

  *#readOne(given: Buffer | Envelope, tenant: string | undefined, path: string): Steps<PublishedEvent> {
    const event = Buffer.isBuffer(given)
      ? readEvent(given, this.settings, path)
      : eventFrom(given, this.settings);
    const field = (name: string): string => (path ? `${path}.${name}` : name);
    if (tenant === undefined) {
      if (event.tenant === undefined && !hasAudience(event))
        throw invalidField(field('tenant'), 'Is required. Give one of tenant, tenants and labels.');
    } else if (event.tenants)
      throw invalidField(field('tenants'), 'Only an operator can publish for many, at POST /v1/events.');
    else if ((event.tenant ?? tenant) !== tenant)
      throw invalidField(
        field('tenant'),
        `Differs from the tenant that this is published for, "${tenant}". Leave it out.`,
      );
    else event.labels = undefined;
    assertNotTooLate(event, clock.now(), path);
    yield* checkEventData(this.directory.snapshot, tenant ?? MANY.id, event, path);
    return event;
  }
}

export function tooManyEvents({ maxRequestEvents }: Settings): Refusal {
  const message = `The request has too many events: the limit is ${maxRequestEvents}. Split it up.`;
  return new Refusal('too_large', 'too_many_events', message);
}
