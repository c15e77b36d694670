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
      dataVersion: text("One of its type's versions. Default: the oldest."),
      deliverAt: { ...text('It is not sent before this time, which is at most 30 days ahead.'), format: 'date-time' },
      data: { description: 'Any JSON value. Receivers get it byte for byte.', examples: [{ shipping_method: 'express' }] },
    },
  },
  AddressedEventInput: {
    description: 'An event with exactly one of `tenant`, `tenants` and `labels`.',
    allOf: [{ $ref: '#/components/schemas/EventInput' }, { type: 'object', properties: {
      tenant: { type: 'string' },
      tenants: { type: 'array', items: { type: 'string' }, minItems: 1, maxItems: 10_000 },
      labels: { type: 'object', additionalProperties: { type: 'string' }, description: 'Every tenant that has them all.' },
    } }],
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

/** The requests whose fields lend their words and examples to the same fields of an answer. */
export const DESCRIBED_BY: Record<string, string> = {
  Subscription: 'SubscriptionChangesInput',
  NewSubscription: 'SubscriptionChangesInput',
  RotatedSecret: 'RotationInput',
  Tenant: 'TenantInput',
};

const delivery = {
  eventId: 'evt_01k5d0s3qv000a1b2c3d',
  eventType: 'order.shipped',
  subscriptionId: 'sub_4f1c9k2m7p0r3t6v8b5d',
  attemptCount: 1,
  lastStatusCode: 200,
};
const exchange = { statusCode: 200, durationMs: 42 };
const publicKey = 'whpk_11qYAYKxCrfVS/7TyWQHOg7hcvPapiMlrwIaaPcHURo=';
const url = 'https://partner.example/hooks';

/** By schema and field. */
export const EXAMPLES: Record<string, Record<string, unknown>> = {
  Subscription: { tenant: 'acme', publicKey },
  NewSubscription: { tenant: 'acme', publicKey },
  RotatedSecret: { publicKey },
  Event: { tenant: 'acme' },
  Delivery: delivery,
  DeadDelivery: { ...delivery, tenant: 'acme' },
  DeliveryDetail: { ...delivery, payload: '{"id":"evt_1","type":"order.shipped","data":{}}' },
  Attempt: exchange,
  TestResult: exchange,
  RequestPreview: { url },
  NewRegenInput: { url },
  RegenWebhook: { url },
  SvixEndpointInput: { url },
  SvixEndpointOut: { url },
};
