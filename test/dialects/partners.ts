// Receivers as each vendor's partners wrote them. They share no code with Hookyard, and throw on a request they would turn down.
import { createHmac } from 'node:crypto';
import { expect } from '@jest/globals';
import type { Received } from '../harness/receiver.js';

const hex = (secret, text) => `sha256=${createHmac('sha256', secret).update(text).digest('hex')}`;
const reserialized = (request) => JSON.stringify(JSON.parse(request.body.toString()));

function expectRecent(seconds) {
  expect(seconds).toMatch(/^\d+$/);
  expect(Math.abs(Date.now() / 1000 - Number(seconds))).toBeLessThan(300);
}

function standardSignature({ headers, body }, secret) {
  const key = Buffer.from(secret.slice('whsec_'.length), 'base64');
  const content = `${headers['webhook-id']}.${headers['webhook-timestamp']}.${body}`;
  expectRecent(headers['webhook-timestamp']);
  expect(headers['webhook-signature'].split(' ')).toContain(
    `v1,${createHmac('sha256', key).update(content).digest('base64')}`,
  );
}

function envelope(object, names, type = 'type', data = 'data') {
  expect(Object.keys(object).join(' ')).toBe(names);
  return { type: object[type], data: object[data] };
}

const eventGrid =
  (names, idName, typeName, dataName) =>
  (request, { secret, retries }) => {
    standardSignature(request, secret);
    expect(request.headers).toMatchObject({
      'aeg-event-type': 'Notification',
      'aeg-subscription-name': expect.stringMatching(/./),
      'aeg-delivery-count': String(retries),
      'aeg-data-version': '',
      'aeg-metadata-version': '1',
    });
    expect(request.json).toHaveLength(1);
    const [event] = request.json;
    expect(event[idName]).toMatch(/^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/);
    expect(event).toMatchObject({ dataVersion: '', metadataVersion: '1' });
    return { ...envelope(event, names, typeName, dataName), sameOnRetry: event[idName] };
  };

/** Each gives the event's type and data, and the id that must stay, or change, on a retry. */
export const PARTNERS = {
  standard(request, { secret, tenant }) {
    standardSignature(request, secret);
    expect(request.json.tenant_id).toBe(tenant);
    return {
      ...envelope(request.json, 'id type timestamp tenant_id data'),
      sameOnRetry: request.headers['webhook-id'],
    };
  },
  proign(request, { secret, tenant, retries }) {
    const { headers, json } = request;
    expect(headers['x-proign-signature']).toBe(hex(secret, reserialized(request)));
    expect(headers['x-proign-retry-count']).toBe(retries === 0 ? undefined : String(retries - 1));
    expect([json.tenant_id, typeof headers['x-proign-delivery-id']]).toEqual([
      tenant,
      retries === 0 ? 'undefined' : 'string',
    ]);
    return {
      ...envelope(json, 'id type timestamp tenant_id data'),
      sameOnRetry: json.id,
    };
  },
  price2b(request, { secret }) {
    const timestamp = request.headers['x-price2b-timestamp'];
    expectRecent(timestamp);
    expect(request.headers['x-price2b-signature']).toBe(hex(secret, `${timestamp}.${reserialized(request)}`));
    return { ...envelope(request.json, 'id type created_at data'), sameOnRetry: request.json.id };
  },
  regen(request, { secret }) {
    expect(request.headers['x-regen-signature']).toBe(hex(secret, reserialized(request)));
    return { ...envelope(request.json, 'id type createdAt data'), sameOnRetry: request.json.id };
  },
  ibakepro(request, { secret }) {
    expect(request.headers['x-webhook-signature']).toBe(hex(secret, reserialized(request)));
    expect(request.json.id).toMatch(/^whk_[a-z\d]+$/);
    return { ...envelope(request.json, 'id event created_at data', 'event'), sameOnRetry: request.json.id };
  },
  vesuviopay(request, { secret, tenant }) {
    expect(request.headers['x-vesuviopay-signature']).toBe(hex(secret, reserialized(request)));
    expect(request.json.storeId).toBe(tenant);
    return { ...envelope(request.json, 'id type createdAt storeId data'), sameOnRetry: request.json.id };
  },
  typemenu({ headers, body, json }, { secret }) {
    expect(headers['x-webhook-signature']).toBe(hex(secret, body));
    expect(headers['x-webhook-event']).toBe(json.event);
    expect(headers['x-webhook-delivery-id']).toMatch(/^[\dA-Z]{26}$/);
    return {
      ...envelope(json, 'event timestamp data', 'event'),
      sameOnRetry: headers['x-webhook-delivery-id'],
    };
  },
  'event-grid': eventGrid(
    'id topic subject eventType eventTime data dataVersion metadataVersion',
    'id',
    'eventType',
    'data',
  ),
  'event-grid-pascal': eventGrid(
    'Id topic Subject EventType EventTime Data dataVersion metadataVersion',
    'Id',
    'EventType',
    'Data',
  ),
  cloudevents(request, { secret }) {
    standardSignature(request, secret);
    const { json, headers } = request;
    expect(headers).toMatchObject({
      'content-type': 'application/cloudevents+json',
      'webhook-request-origin': '127.0.0.1',
    });
    expect(json).toMatchObject({ specversion: '1.0', id: expect.any(String), source: expect.any(String) });
    return { type: json.type, data: json.data, sameOnRetry: json.id };
  },
};

export const isHandshake = ({ method, headers }) =>
  method === 'OPTIONS' || headers['aeg-event-type'] === 'SubscriptionValidation';
export const isEvent = (request) => !isHandshake(request);

/** A script that consents to either handshake, and answers events as told. */
export const consenting =
  (onEvent: (request: Received) => number = () => 200) =>
  (request) => {
    if (isEvent(request)) return onEvent(request);
    if (request.method === 'OPTIONS')
      return {
        status: 200,
        headers: { 'WebHook-Allowed-Origin': request.headers['webhook-request-origin'] },
      };
    return { status: 200, body: JSON.stringify({ validationResponse: request.json[0].data.validationCode }) };
  };

export async function verified(tenant, url, fields) {
  const subscription = await tenant.subscribe(url, fields);
  await tenant.until(`/subscriptions/${subscription.id}`, {
    verification: expect.stringMatching(/none|verified/),
  });
  return subscription;
}
