/** What a message of Svix's API may have beyond an event's fields. */
export interface SvixExtras {
  tags?: string[];
  /** Its `transformationsParams`. */
  params?: unknown;
  /** The data is a string that holds the body, which is not JSON. */
  isText?: boolean;
  contentType?: string;
}

/** A fact that a producer published, with every default filled in. */
export interface WebhookEvent {
  id: string;
  type: string;
  tenant: string;
  /** RFC 3339. */
  timestamp: string;
  key?: string;
  module?: string;
  subject?: string;
  dataVersion?: string;
  /** Stands for a CloudEvent's `source`, within which alone its id is unique. It is not stored. */
  idScope?: string;
  svix?: SvixExtras;
  /** Until it is routed, one of these two may name its audience. Its `tenant` is then empty. */
  tenants?: string[];
  labels?: Record<string, string>;
  /** Until it is due. RFC 3339. */
  deliverAt?: string;
  /** Of a parent's copy: the tenant whose event it is. Its id then begins with that and a colon. */
  child?: string;
  /** JSON, byte for byte as published. */
  data: Buffer;
}

/** An event as its producer wrote it, before defaults. */
export type PublishedEvent = Partial<WebhookEvent> & Pick<WebhookEvent, 'type' | 'data'>;

/** Every event has this one shape, which keeps the code that handles them fast. Spreading would not. */
export function completed(
  event: PublishedEvent,
  id: string,
  tenant: string,
  timestamp: string,
): WebhookEvent {
  const { type, key, module, subject, dataVersion, idScope, svix, tenants, labels, deliverAt, data } = event;
  return {
    id,
    type,
    tenant,
    timestamp,
    key,
    module,
    subject,
    dataVersion,
    idScope,
    svix,
    tenants,
    labels,
    deliverAt,
    data,
  };
}

const CLOSING_BRACE = Buffer.from('}');

/** The event as producers write it. */
export function encodeEvent(event: WebhookEvent): Buffer {
  const { id, type, key, module, timestamp, subject, dataVersion, tenants, labels, deliverAt } = event;
  const tenant = event.tenant || undefined;
  const attributes = JSON.stringify({
    id,
    type,
    tenant,
    key,
    module,
    timestamp,
    subject,
    dataVersion,
    tenants,
    labels,
    deliverAt,
  });
  return Buffer.concat([Buffer.from(`${attributes.slice(0, -1)},"data":`), event.data, CLOSING_BRACE]);
}

/** An event on its way, with what metrics and traces need to know of where it came from. */
export interface TrackedEvent extends WebhookEvent {
  /** In milliseconds since the epoch. */
  publishedAt?: number;
  /** The `traceparent` of its routing, if it is traced. */
  trace?: string;
  /** It was made up for a test send. */
  isTest?: boolean;
}
