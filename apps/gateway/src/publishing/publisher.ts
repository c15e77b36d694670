import { Injectable } from '@nestjs/common';
import { Directory, type Tenant } from '#directory';
import { acceptedRecord, completed, readEvent, splitOrRefuse, type PublishedEvent } from '#events';
import { sortableId } from '#ids';
import { startsAsArray } from '#json';
import { Producer } from '#kafka';
import { counter } from '#metrics';
import { invalidField, invalidFields, Refusal, type FieldError } from '#refusals';
import { checkEventData } from '#schemas';
import { Settings } from '#settings';
import { Topics } from '#topics';
import { TRACEPARENT, tracer } from '#tracing';

const published = counter('hookyard_events_published_total', 'Events accepted over REST and gRPC.');

/** What a caller may add to a publish. */
export interface PublishTerms {
  /** Runs once the events have passed every check, and before any is sent. It may refuse. */
  admit(count: number): void;
  /** The id for the event at this place, if it has none of its own. */
  idAt?(index: number): string;
  /** The producer's place in a trace. */
  traceparent?: string;
}

/** Puts a request's events on Kafka: all of them, or none if one is bad. */
@Injectable()
export class Publisher {
  constructor(
    private readonly producer: Producer,
    private readonly directory: Directory,
    private readonly topics: Topics,
    private readonly settings: Settings,
  ) {}

  /** Resolves with the events' ids once Kafka has acknowledged them. */
  async publish(tenant: Tenant, body: Buffer | undefined, terms?: PublishTerms): Promise<string[]> {
    if (!body?.length) throw invalidField('body', 'Is required. Send one event, or an array of events.');
    const now = Date.now();
    const timestamp = new Date(now).toISOString();
    const events = this.#read(body, tenant.id).map((event, index) =>
      completed(
        event,
        event.id ?? terms?.idAt?.(index) ?? `evt_${sortableId(now)}`,
        tenant.id,
        event.timestamp ?? timestamp,
      ),
    );
    terms?.admit(events.length);
    const records = events.map((event) => acceptedRecord(this.topics.events, event, tenant.incarnation));
    const span = tracer?.begin('publish', 'server', terms?.traceparent);
    if (span)
      for (const record of records) record.headers = { ...record.headers, [TRACEPARENT]: span.traceparent };
    let failure: string | undefined = 'Kafka did not acknowledge the events.';
    try {
      await this.producer.send(records);
      failure = undefined;
    } finally {
      span?.end({ 'hookyard.tenant': tenant.id, 'hookyard.events': events.length }, failure);
    }
    published.inc(events.length);
    return events.map(({ id }) => id);
  }

  #read(body: Buffer, tenant: string): PublishedEvent[] {
    const { settings } = this;
    const parts =
      startsAsArray(body) && splitOrRefuse(body, settings.maxJsonDepth, 2, settings.maxRequestEvents);
    if (!parts || parts.kind !== 'array') return [this.#checked(readEvent(body, settings), tenant, '')];
    if (parts.items.length > settings.maxRequestEvents) throw tooManyEvents(settings);
    const errors: FieldError[] = [];
    const events = parts.items.flatMap((item, index) => {
      try {
        return this.#checked(readEvent(item, settings, `[${index}]`), tenant, `[${index}]`);
      } catch (error) {
        if (!(error instanceof Refusal) || error.errors.length === 0) throw error;
        errors.push(...error.errors);
        return [];
      }
    });
    if (errors.length > 0) throw invalidFields(errors);
    return events;
  }

  #checked(event: PublishedEvent, tenant: string, path: string): PublishedEvent {
    if (event.tenant !== undefined && event.tenant !== tenant) {
      throw invalidField(
        path ? `${path}.tenant` : 'tenant',
        `Differs from the tenant in the path, "${tenant}". Leave it out.`,
      );
    }
    checkEventData(this.directory.snapshot, tenant, event, path);
    return event;
  }
}

export function tooManyEvents({ maxRequestEvents }: Settings): Refusal {
  const message = `The request has too many events: the limit is ${maxRequestEvents}. Split it up.`;
  return new Refusal('too_large', 'too_many_events', message);
}
