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
  /** JSON, byte for byte as published. */
  data: Buffer;
}

const CLOSING_BRACE = Buffer.from('}');

/** The event as producers write it. */
export function encodeEvent(event: WebhookEvent): Buffer {
  const { id, type, tenant, key, module, timestamp, subject, dataVersion } = event;
  const attributes = JSON.stringify({ id, type, tenant, key, module, timestamp, subject, dataVersion });
  return Buffer.concat([Buffer.from(`${attributes.slice(0, -1)},"data":`), event.data, CLOSING_BRACE]);
}
