/** What the OpenAPI document says that no type or rule can: meanings, examples, and the bodies read as bytes. */

import { DIALECT_DEFINITION_SCHEMA } from '#dialects';
import type { Schema } from './document.js';

const text = (description: string, example?: string): Schema => ({
  type: 'string',
  description,
  examples: example && [example],
});
const name = (description: string, example?: string): Schema => ({
  ...text(description, example),
  type: ['string', 'integer'],
});

// prettier-ignore
export const SCHEMAS: Record<string, Schema> = {
  EventInput: {
    type: 'object',
    required: ['type', 'data'],
    properties: {
      id: name('Generated if left out. The same id again is the same event, and is not delivered twice.', 'evt_1'),
      type: text('What happened.', 'order.shipped'),
      key: name('The resource that it is about. Events with the same key arrive in order.', 'ord_123'),
      module: text('The part of your system that it comes from.', 'fulfillment'),
      timestamp: { ...name('RFC 3339, or Unix seconds or milliseconds. Default: now.', '2026-01-15T10:30:00Z'), format: 'date-time' },
      subject: text('For dialects that carry one.'),
      dataVersion: text('For dialects that carry one.'),
      data: { description: 'Any JSON value. Receivers get it byte for byte.', examples: [{ shipping_method: 'express' }] },
    },
  },
  DialectInput: DIALECT_DEFINITION_SCHEMA,
  Price2bRefusal: {
    type: 'object',
    required: ['success', 'message'],
    properties: { success: { const: false }, message: text('The cause and the remedy.') },
  },
  SvixRefusal: {
    type: 'object',
    required: ['detail'],
    properties: {
      code: text('Absent from a 422.'),
      detail: { type: ['string', 'array'], items: { type: 'object', required: ['loc', 'msg', 'type'] }, description: 'The cause and the remedy. In a 422, one for each bad field.' },
    },
  },
  Problem: {
    type: 'object',
    description: 'An RFC 9457 problem document.',
    required: ['type', 'title', 'status', 'code', 'detail'],
    properties: {
      type: { const: 'about:blank' },
      title: { type: 'string' },
      status: { type: 'integer' },
      code: text('Stable: branch on this.'),
      detail: text('The cause and the remedy, for people.'),
      errors: {
        type: 'array',
        items: { type: 'object', required: ['field', 'message'], properties: { field: { type: 'string' }, message: { type: 'string' } } },
      },
    },
  },
};

/** By status: an example's code, when it is given, the example's detail and its field errors. */
// prettier-ignore
export const PROBLEMS: Record<number, [code: string, description: string, detail: string, errors?: object[]]> = {
  400: ['invalid_request', 'The input is bad.', 'enabled: Must be true or false.', [{ field: 'enabled', message: 'Must be true or false.' }]],
  401: ['invalid_key', 'The key is missing, wrong or revoked.', 'The API key is not known, or has been revoked.'],
  403: ['wrong_tenant', 'The key is not for this tenant or action, or the tenant is disabled.', 'This key belongs to tenant "acme".'],
  404: ['subscription_not_found', 'Something that the path names does not exist.', 'There is no subscription "sub_1".'],
  409: ['idempotency_key_reused', 'It is a duplicate, or the present state forbids it.', 'This Idempotency-Key was used for another path or body. Use a new key for each new request.'],
  412: ['precondition_failed', 'It is not as `If-Match` or `If-None-Match` expects.', 'It has been changed since you read it, so nothing was done. Read it again, and repeat your change with its ETag.'],
  413: ['too_many_events', 'The request is past a size limit.', 'The request has too many events: the limit is 1000. Split it up.'],
  429: ['rate_limited', 'The tenant is past a rate limit.', 'The limit is 120 changes a minute for each tenant. Try again in 12 s.'],
  503: ['unavailable', 'Kafka, PostgreSQL or a service is away.', 'Kafka cannot be reached. Try again shortly.'],
};

/** By a field's name: an example, and its meaning where the name does not say it. */
// prettier-ignore
export const FIELD_NOTES: Record<string, [example: unknown, description?: string]> = {
  tenant: ['acme'],
  url: ['https://partner.example/hooks'],
  eventTypes: [['order.*'], 'Names, `order.*` or `orders/*` (any depth), or `*`. Letter case is ignored.'],
  eventType: ['order.shipped'],
  eventId: ['evt_01k5d0s3qv000a1b2c3d'],
  subscriptionId: ['sub_4f1c9k2m7p0r3t6v8b5d'],
  filter: [{ shipping_method: 'express' }, 'Conditions on `data`, all of which must hold.'],
  headers: [{ 'X-Partner-Token': '********' }, 'Sent on every request. Values are write-only.'],
  secret: ['whsec_MDEyMzQ1Njc4OWFiY2RlZjAxMjM0NTY3ODlhYmNkZWY=', 'Signs each request. Shown only on creation and rotation.'],
  transform: ['function handler(webhook) { return webhook; }', 'JavaScript that reshapes or cancels each webhook.'],
  publicKey: ['whpk_11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=', 'Verifies ed25519 signatures.'],
  tokenUrl: ['https://partner.example/oauth/token'],
  clientSecret: ['********', 'Write-only.'],
  password: ['********', 'Write-only.'],
  clientKey: ['********', 'In PEM. Write-only.'],
  dialect: ['standard', 'The wire format: envelope, headers, signature and retries.'],
  timeout: ['30s', 'For the whole exchange. At most `60s`.'],
  ordered: [true, 'Events with the same `key` arrive in order, through retries.'],
  maxInFlight: [64, 'Requests at once.'],
  rateLimit: [10, 'Requests a second.'],
  alertEmails: [['ops@partner.example'], "Get mail when a subscription fails, is disabled or recovers. A subscription's replace its tenant's."],
  retention: ['7d', "How long the tenant's log is kept, if that is shorter than the installation's."],
  overlap: ['24h', 'How long the old secret still signs. `0s` ends it at once.'],
  payload: ['{"id":"evt_1","type":"order.shipped","data":{}}', 'The body as sent.'],
  statusCode: [200],
  lastStatusCode: [200],
  attemptCount: [1],
  durationMs: [42],
};
