import { plainUtf8 } from '#events';
import type { Settings } from '#settings';
import { checkJson, invalidField, JsonError, stringifyJson } from '#values';
import { DEEPEST } from '../input/body.js';
import type { Fields } from './messages.js';

export type Verb = 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';

/** The REST route that a gRPC method stands for: a tenant's, unless it starts with `/v1`. Fields that the path does not take are its query or body. */
export interface Translation {
  route: `${Verb} /${string}`;
  /** Those that go in the query, although there is a body. */
  query?: string[];
  body?: (fields: Fields, settings: Settings) => Buffer;
  answer?: (body: Fields) => Fields;
}

/** Bytes are put into a body as they are, so they must be exactly one JSON value. */
function jsonBytes(sent: Buffer, field: string, settings: Settings): Buffer {
  const text = plainUtf8(sent, undefined, undefined, settings.maxEventBytes);
  try {
    checkJson(text, DEEPEST);
    return text;
  } catch (error) {
    if (!(error instanceof JsonError)) throw error;
    throw invalidField(field, error.message.replace(String(DEEPEST), String(settings.maxJsonDepth)));
  }
}

export function jsonObject(fields: Fields, settings: Settings, path = ''): Buffer {
  const parts = Object.entries(fields).flatMap(([name, value], index) => [
    Buffer.from(`${index > 0 ? ',' : ''}${JSON.stringify(name)}:`),
    Buffer.isBuffer(value) ? jsonBytes(value, path + name, settings) : Buffer.from(JSON.stringify(value)),
  ]);
  return Buffer.concat([Buffer.from('{'), ...parts, Buffer.from('}')]);
}

function eventArray({ events = [] }: Fields, settings: Settings): Buffer {
  const parts: Buffer[] = [Buffer.from('[')];
  let size = 0;
  for (const [index, event] of (events as Fields[]).entries()) {
    const json = jsonObject(event, settings, `[${index}].`);
    parts.push(Buffer.from(index > 0 ? ',' : ''), json);
    // Data may be compressed. What has grown past the limit is refused, so the rest need not expand.
    if ((size += json.length) > Math.max(settings.maxRequestBytes, settings.maxEventBytes)) break;
  }
  return Buffer.concat([...parts, Buffer.from(']')]);
}

function subscriptionFields({ subscription, resetFields = [] }: Fields, settings: Settings): Buffer {
  const camelCase = (name: string): string =>
    name.replace(/_([a-z])/g, (_, letter: string) => letter.toUpperCase());
  const resets = Object.fromEntries((resetFields as string[]).map((name) => [camelCase(name), null]));
  return jsonObject({ ...resets, ...(subscription as Fields) }, settings);
}

function previewFields({ event, ...fields }: Fields, settings: Settings): Buffer {
  const sample = event ? { event: jsonObject(event as Fields, settings, 'event.') } : {};
  return jsonObject({ ...fields, ...sample }, settings);
}

/** A string in a `bytes` field would go without its quotes. */
function withDataAsJson(record: Fields): Fields {
  const event = record.event as Fields | null;
  return { ...record, event: event && { ...event, data: stringifyJson(event.data) } };
}

const withReceipts = (fields: Fields, settings: Settings): Buffer =>
  jsonObject({ receipts: [], ...fields }, settings);
const under = (name: string) => (body: Fields) => ({ [name]: body });
const pageOf = (name: string) => (page: Fields) => ({ [name]: page.data, nextCursor: page.nextCursor });

// prettier-ignore
export const TRANSLATIONS: Record<string, Translation> = {
  Publish: { route: 'POST /events', body: ({ event = {} }, settings) => jsonObject(event as Fields, settings), answer: ({ ids }) => ({ id: (ids as string[])[0] }) },
  PublishBatch: { route: 'POST /events', body: eventArray },
  PublishStream: { route: 'POST /events', body: eventArray },
  PublishToAudiences: { route: 'POST /v1/events', body: eventArray },
  WithdrawEvent: { route: 'POST /events/{id}/cancel', answer: () => ({}) },
  ListPlans: { route: 'GET /v1/plans', answer: pageOf('plans') },
  GetPlan: { route: 'GET /v1/plans/{name}', answer: under('plan') },
  PutPlan: { route: 'PUT /v1/plans/{name}', body: (fields, settings) => jsonObject({ eventTypes: [], ...fields }, settings), answer: under('plan') },
  DeletePlan: { route: 'DELETE /v1/plans/{name}' },
  StartErasureEverywhere: { route: 'POST /v1/erasures', answer: under('erasure') },
  GetErasureEverywhere: { route: 'GET /v1/erasures/{id}', answer: under('erasure') },
  CreateSubscription: { route: 'POST /subscriptions', body: subscriptionFields, answer: under('subscription') },
  GetSubscription: { route: 'GET /subscriptions/{id}', answer: under('subscription') },
  ListSubscriptions: { route: 'GET /subscriptions', answer: pageOf('subscriptions') },
  UpdateSubscription: { route: 'PATCH /subscriptions/{id}', body: subscriptionFields, answer: under('subscription') },
  DeleteSubscription: { route: 'DELETE /subscriptions/{id}' },
  TestSubscription: { route: 'POST /subscriptions/{id}/test' },
  PreviewSubscription: { route: 'POST /subscriptions/{id}/preview', body: previewFields },
  RotateSecret: { route: 'POST /subscriptions/{id}/rotate-secret' },
  Pull: { route: 'POST /subscriptions/{subscriptionId}/pull', answer: ({ data, notice }) => ({ messages: data, notice }) },
  Ack: { route: 'POST /subscriptions/{subscriptionId}/ack', body: withReceipts },
  Nack: { route: 'POST /subscriptions/{subscriptionId}/nack', body: withReceipts },
  Consume: { route: 'POST /subscriptions/{subscriptionId}/pull' },
  ListDeliveries: { route: 'GET /deliveries', answer: pageOf('deliveries') },
  GetDelivery: { route: 'GET /deliveries/{id}', answer: under('delivery') },
  RetryDelivery: { route: 'POST /deliveries/{id}/retry', answer: under('delivery') },
  CancelDelivery: { route: 'POST /deliveries/{id}/cancel', answer: under('delivery') },
  CancelWaiting: { route: 'POST /subscriptions/{subscriptionId}/cancel-waiting', answer: under('job') },
  RetryWaiting: { route: 'POST /subscriptions/{subscriptionId}/retry-waiting', answer: under('job') },
  Recover: { route: 'POST /subscriptions/{subscriptionId}/recover', answer: under('job') },
  GetJob: { route: 'GET /jobs/{id}', answer: under('job') },
  StartErasure: { route: 'POST /erasures', answer: under('erasure') },
  GetErasure: { route: 'GET /erasures/{id}', answer: under('erasure') },
  GetOverview: { route: 'GET /v1/overview' },
  StartReplay: { route: 'POST /subscriptions/{subscriptionId}/replay', answer: under('replay') },
  GetReplay: { route: 'GET /subscriptions/{subscriptionId}/replays/{id}', answer: under('replay') },
  ListSources: { route: 'GET /v1/sources', answer: pageOf('sources') },
  GetSource: { route: 'GET /v1/sources/{topic}', answer: under('source') },
  PutSource: { route: 'PUT /v1/sources/{topic}', answer: under('source') },
  DeleteSource: { route: 'DELETE /v1/sources/{topic}' },
  PreviewSource: { route: 'POST /v1/sources/{topic}/preview', answer: ({ data }) => ({ records: (data as Fields[]).map(withDataAsJson) }) },
  StartRedrive: { route: 'POST /v1/rejected-events/redrive', answer: under('redrive') },
  GetRedrive: { route: 'GET /v1/rejected-events/redrives/{id}', answer: under('redrive') },
  DeleteRejectedEvent: { route: 'DELETE /v1/rejected-events/{id}' },
  ImportCatalog: { route: 'POST /v1/catalog/import', body: ({ document }) => (document as Buffer | undefined) ?? Buffer.alloc(0) },
  Import: { route: 'POST /v1/import', query: ['dryRun', 'kind'], body: ({ file }) => (file as Buffer | undefined) ?? Buffer.alloc(0) },
  Export: { route: 'GET /v1/export', answer: ({ data, nextCursor }) => ({ lines: (data as Fields[]).map((line) => `${stringifyJson(line)}\n`).join(''), nextCursor }) },
  CreateOperatorKey: { route: 'POST /v1/operator-keys', answer: ({ key, ...operatorKey }) => ({ key, operatorKey }) },
  ListOperatorKeys: { route: 'GET /v1/operator-keys', answer: pageOf('operatorKeys') },
  RevokeOperatorKey: { route: 'DELETE /v1/operator-keys/{id}' },
  ListAudit: { route: 'GET /v1/audit', answer: pageOf('entries') },
  ListUsage: { route: 'GET /v1/usage', answer: pageOf('days') },
  SearchSubscriptions: { route: 'GET /v1/subscriptions', answer: pageOf('subscriptions') },
  ApplyConfiguration: { route: 'POST /v1/configuration', query: ['dryRun', 'prune', 'removals'], body: ({ entries }) => (entries as Buffer | undefined) ?? Buffer.alloc(0) },
  ExportCatalog: { route: 'GET /v1/catalog/asyncapi', answer: under('document') },
};

export function isPublish({ name }: { name: string }): boolean {
  return TRANSLATIONS[name]!.route.endsWith('/events');
}
