import type { BodyField, Dialect, DialectDefinition } from './dialect.js';
import { BLANK, extend } from './extend.js';

function fields(values: Record<string, string>): BodyField[] {
  return Object.entries(values).map(([name, value]) => ({ name, value }));
}

const [id, type, time, tenant, data] = [
  '{event.id}',
  '{event.type}',
  '{event.timestamp}',
  '{event.tenant}',
  '{event.data}',
] as const;

const format = 'sha256={signature}';
const seconds = '{event.utcSeconds}';
/** For the vendors whose pages name no disabling. */
const disableAfter = { failures: 1_000_000, duration: '365d' };

const STANDARD_SIGNATURE = {
  header: 'webhook-signature',
  encoding: 'base64',
  key: 'whsec',
  content: '{delivery.id}.{attempt.unixSeconds}.{body}',
  format: 'v1,{signature}',
  separator: ' ',
} as const;

/** Written as an operator writes a dialect. Those named after a vendor follow its public docs; there is no affiliation. */
export const PRESET_DEFINITIONS: Record<string, DialectDefinition> = {
  standard: {
    description: 'Standard Webhooks 1.0.',
    body: { fields: fields({ id, type, timestamp: time, tenant_id: tenant, data }) },
    headers: { 'webhook-id': '{delivery.id}', 'webhook-timestamp': '{attempt.unixSeconds}' },
    signature: STANDARD_SIGNATURE,
    disablingStatuses: [410],
  },
  proign: {
    description: 'For receivers written for PROIGN.',
    body: { fields: fields({ id, type, timestamp: seconds, tenant_id: tenant, data }), compact: true },
    headers: { 'X-Proign-Delivery-ID': '{attempt.retryId}', 'X-Proign-Retry-Count': '{attempt.retryStep}' },
    signature: { header: 'X-Proign-Signature', format },
    disableAfter,
    ordered: false,
  },
  price2b: {
    description: 'For receivers written for Price2b.',
    body: { fields: fields({ id, type, created_at: seconds, data }), compact: true },
    headers: { 'X-Price2b-Timestamp': '{attempt.unixSeconds}' },
    signature: { header: 'X-Price2b-Signature', content: '{attempt.unixSeconds}.{body}', format },
    ordered: false,
    disableAfter: { failures: 10, duration: '0s' },
  },
  regen: {
    description: 'For receivers written for Regen.',
    body: { fields: fields({ id, type, createdAt: seconds, data }), compact: true },
    signature: { header: 'X-Regen-Signature', format },
    disableAfter,
    ordered: false,
  },
  ibakepro: {
    description: 'For receivers written for iBakePro.',
    body: {
      fields: fields({ id: 'whk_{delivery.bareId}', event: type, created_at: seconds, data }),
      compact: true,
    },
    signature: { header: 'X-Webhook-Signature', format },
    disableAfter,
    ordered: false,
    retry: { schedule: ['5m', '30m', '2h', '24h'], from: 'first' },
  },
  vesuviopay: {
    description: 'For receivers written for VesuvioPay.',
    body: { fields: fields({ id, type, createdAt: seconds, storeId: tenant, data }), compact: true },
    signature: { header: 'X-VesuvioPay-Signature', format },
    retry: { schedule: ['1m', '2m', '4m', '8m', '16m', '32m', '64m', '128m', '256m', '512m'] },
    uniqueUrl: true,
    // As long as one delivery takes to use up its retries.
    disableAfter: { failures: 11, duration: '17h' },
    wildcardIncludes: ['webhook.endpoint_created', 'webhook.endpoint_updated', 'webhook.endpoint_deleted'],
  },
  typemenu: {
    description: 'For receivers written for TypeMenu.',
    body: { fields: fields({ event: type, timestamp: seconds, data }) },
    headers: { 'X-Webhook-Event': type, 'X-Webhook-Delivery-Id': '{delivery.ulid}' },
    signature: { header: 'X-Webhook-Signature', format },
    disableAfter,
    ordered: false,
  },
  'event-grid': {
    extends: 'standard',
    description: 'The event schema and handshake of Azure Event Grid, with Standard Webhooks signatures.',
    body: {
      fields: fields({
        id: '{event.guid}',
        topic: '/tenants/{event.tenant}',
        subject: "{event.subject|event.key|''}",
        eventType: type,
        eventTime: '{event.utcTicks}',
        data,
        dataVersion: "{event.dataVersion|''}",
        metadataVersion: '1',
      }),
      array: true,
    },
    batch: { contentType: 'application/json' },
    headers: {
      'aeg-event-type': 'Notification',
      'aeg-subscription-name': '{subscription.name|subscription.id}',
      'aeg-delivery-count': '{attempt.index}',
      'aeg-data-version': "{event.dataVersion|''}",
      'aeg-metadata-version': '1',
    },
    success: { min: 200, max: 204 },
    fatalStatuses: [400, 401, 403, 413],
    disablingStatuses: [],
    ordered: false,
    retry: {
      schedule: ['10s', '30s', '1m', '5m', '10m', '30m', '1h', '3h', '6h', '12h'],
      repeatLast: true,
      maxAttempts: 30,
      maxAge: '24h',
    },
    disableAfter,
    handshake: 'event-grid',
    handshakeOnUpdate: true,
  },
  'event-grid-pascal': {
    extends: 'event-grid',
    description: "Event Grid with capitalised fields, as ScanSource's order-status receivers get it.",
    body: {
      change: {
        id: { name: 'Id' },
        subject: { name: 'Subject' },
        eventType: { name: 'EventType' },
        eventTime: { name: 'EventTime' },
        data: { name: 'Data' },
      },
    },
  },
  cloudevents: {
    extends: 'standard',
    description: 'CloudEvents 1.0 in structured mode, with Standard Webhooks signatures.',
    contentType: 'application/cloudevents+json',
    body: {
      fields: fields({
        specversion: '1.0',
        id,
        source: '/tenants/{event.tenantInUrl}',
        type,
        subject: '{event.subject|event.key}',
        time,
        datacontenttype: 'application/json',
        data,
      }),
    },
    batch: { contentType: 'application/cloudevents-batch+json' },
    handshake: 'cloudevents',
  },
  svix: {
    description: 'For receivers written for Svix.',
    body: { fields: null },
    headers: { 'svix-id': id, 'svix-timestamp': '{attempt.unixSeconds}' },
    signature: {
      ...STANDARD_SIGNATURE,
      header: 'svix-signature',
      content: '{event.id}.{attempt.unixSeconds}.{body}',
    },
    timeout: '15s',
    ordered: false,
    retry: { schedule: ['5s', '5m', '30m', '2h', '5h', '10h', '10h'] },
    disableAfter: { failures: 8, duration: '5d' },
    skipWhileDisabled: true,
  },
};

const presets = new Map<string, Dialect>();
for (const [name, definition] of Object.entries(PRESET_DEFINITIONS)) {
  presets.set(name, extend(definition.extends ? presets.get(definition.extends)! : BLANK, name, definition));
}

export const PRESETS: ReadonlyMap<string, Dialect> = presets;

/** Stored dialects may be named `svix`, so an operator's dialect of that name comes first. */
export function isReservedName(name: string): boolean {
  return PRESETS.has(name) && name !== 'svix';
}
