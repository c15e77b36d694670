import type { DeliveryStatus, DeliveryView, LoggedMessage, MessageAttempt } from '#contracts';
import type { EventType, Subscription, Tenant } from '#directory';
import { channelsOf } from '#filter';
import { derivedId, parseJson, type Json, type JsonObject } from '#values';
import type { Endpoint, UrlOf } from './svix-api.js';

interface Shared {
  id: string;
  uid: string | null;
  metadata: JsonObject;
  /** Newer clients call it `throttleRate`. */
  rateLimit: number | null;
  throttleRate: number | null;
  createdAt: string;
  updatedAt: string;
}

export interface SvixApplicationOut extends Shared {
  name: string;
}

export interface SvixEndpointOut extends Shared {
  url: string;
  description: string;
  disabled: boolean;
  version: number;
  /** Newer clients call it `eventTypes`. */
  filterTypes: string[] | null;
  eventTypes: string[] | null;
  channels: string[] | null;
}

export interface SvixEventTypeOut {
  name: string;
  description: string;
  groupName: string | null;
  deprecated: boolean;
  archived: boolean;
  schemas: JsonObject | null;
  featureFlag: string | null;
  featureFlags: string[] | null;
  createdAt: string;
  updatedAt: string;
}

export interface SvixMessageOut {
  id: string;
  eventId: string | null;
  eventType: string;
  channels: string[] | null;
  tags: string[] | null;
  payload: Json;
  timestamp: string;
}

export interface SvixStatus {
  status: number;
  statusText: string;
}

export type SvixProgress = SvixStatus & { nextAttempt: string | null };

export interface SvixAttemptOut extends SvixStatus {
  id: string;
  msgId: string;
  endpointId: string;
  url: string;
  response: string;
  responseStatusCode: number;
  responseDurationMs: number;
  triggerType: number;
  timestamp: string;
  msg?: SvixMessageOut;
}

/** By Svix's number: its word, and ours. To Svix, a delivery that waits for a retry is still being sent. */
export const STATUSES: [text: string, ours: DeliveryStatus[]][] = [
  ['success', ['succeeded']],
  ['pending', ['pending']],
  ['fail', ['dead']],
  ['sending', ['sending', 'failed']],
];

export function applicationOut({ id, name, svix, createdAt, updatedAt }: Tenant): SvixApplicationOut {
  const own = svix ?? { id, uid: id, metadata: {}, rateLimit: null };
  return { ...own, name: name ?? id, throttleRate: own.rateLimit, createdAt, updatedAt };
}

export function endpointOut(endpoint: Endpoint, urlOf: UrlOf): SvixEndpointOut {
  const { id, externalId, svix, description, metadata, enabled, eventTypes, filter, createdAt, updatedAt } =
    endpoint;
  const types = eventTypes.join() === '*' ? null : eventTypes;
  const rateLimit = endpoint.rateLimit && Math.ceil(endpoint.rateLimit);
  return {
    ...{
      id: externalId ?? id,
      uid: svix?.uid ?? null,
      url: urlOf(endpoint),
      description: description ?? '',
      disabled: !enabled,
    },
    ...{ filterTypes: types, eventTypes: types, rateLimit, throttleRate: rateLimit, createdAt, updatedAt },
    channels: Array.isArray(filter?.$channels) ? (filter.$channels as string[]) : null,
    metadata: metadata ?? {},
    version: svix?.version ?? 1,
  };
}

export function eventTypeOut(type: EventType, withSchemas = true): SvixEventTypeOut {
  const { name, description, category, status, schema, svix, createdAt, updatedAt } = type;
  const featureFlags = svix?.featureFlags ?? null;
  return {
    ...{ name, description: description ?? '', groupName: category, deprecated: status === 'deprecated' },
    archived: svix?.archived ?? false,
    schemas: withSchemas ? (svix?.schemas ?? (schema && { 1: schema })) : null,
    ...{ featureFlag: featureFlags?.[0] ?? null, featureFlags, createdAt, updatedAt },
  };
}

/** A message with an `eventId` has that as its key, and an id that follows from it. So either finds it. */
export function messageIdOf(app: Tenant, eventId: string): string {
  return derivedId('msg', app.incarnation, 'eventId', eventId);
}

/** Some clients take only an object. */
export function payloadOut(data: Json, svix: LoggedMessage['svix']): Json {
  return typeof data === 'string' && svix?.isText ? { raw: data } : data;
}

export function messageOut(app: Tenant, message: LoggedMessage): SvixMessageOut {
  const { id, type, key, subject, timestamp, erased, svix, dataJson } = message;
  const data = dataJson === undefined ? {} : erased ? { expired: true } : parseJson(dataJson);
  return {
    id,
    eventId: key !== null && messageIdOf(app, key) === id ? key : null,
    eventType: type,
    channels: channelsOf(subject) ?? null,
    tags: svix?.tags ?? null,
    payload: payloadOut(data, svix),
    timestamp,
  };
}

export function progressOf({ status: ours, nextAttemptAt }: DeliveryView): SvixProgress {
  const status = STATUSES.findIndex(([, statuses]) => statuses.includes(ours));
  return { status, statusText: STATUSES[status]![0], nextAttempt: nextAttemptAt };
}

/** `subscription` is undefined once it is deleted. */
export function attemptOut(
  logged: MessageAttempt,
  subscription: Subscription | undefined,
  withReply: boolean,
  urlOf: UrlOf,
): SvixAttemptOut {
  const { id, at, statusCode, durationMs, responseBody, error } = logged.attempt;
  return {
    id,
    msgId: logged.message.id,
    endpointId: subscription?.externalId ?? logged.subscriptionId,
    url: urlOf(subscription),
    ...(logged.succeeded ? { status: 0, statusText: 'success' } : { status: 2, statusText: 'fail' }),
    response: withReply ? (responseBody ?? (statusCode === null ? error : null) ?? '') : '',
    responseStatusCode: statusCode ?? 0,
    responseDurationMs: durationMs,
    triggerType: 0,
    timestamp: at,
  };
}
