import { randomUUID } from 'node:crypto';
import type { EventInput } from './generated/api.js';

/** Each event type's data. The file that `hookyard types` prints fills it in. While it is empty, any type will do. */
// eslint-disable-next-line @typescript-eslint/no-empty-object-type
export interface Catalog {}

export type EventData = [keyof Catalog] extends [never] ? Record<string, unknown> : Catalog;

type Attributes = Omit<EventInput, 'type' | 'data' | 'timestamp' | 'deliverAt'> & {
  timestamp?: EventInput['timestamp'] | Date;
  deliverAt?: EventInput['deliverAt'] | Date;
};

/** `dataJson` is JSON text that receivers get byte for byte, for numbers that JavaScript would round. */
export type OutgoingEvent = {
  [Type in keyof EventData]: Attributes & { type: Type } & (
      { data: EventData[Type]; dataJson?: undefined } | { dataJson: string; data?: undefined }
    );
}[keyof EventData];

/** A webhook's body in the `standard` dialect. A check of its `type` narrows its `data`. */
export type IncomingEvent = { id: string; timestamp: string; tenant_id: string } & (
  | { [Type in keyof EventData]: { type: Type; data: EventData[Type] } }[keyof EventData]
  | { type: `webhook.${string}`; data: unknown }
);

/** One tenant's id, a list of them, or every tenant that has these labels. */
export type Audience = string | { tenants: string[] } | { labels: Record<string, string> };

/** The id is given here and not by Hookyard. That is what makes a repeated send the same event. */
export function encodeEvent(
  { data, dataJson, ...attributes }: OutgoingEvent & { tenant?: string },
  stringify: (value: unknown) => string = JSON.stringify,
): { id: string; json: string } {
  if (data === undefined && dataJson === undefined)
    throw new TypeError('An event needs data or dataJson. Any JSON value will do, {} included.');
  for (const name of ['id', 'key'] as const) {
    if (typeof attributes[name] === 'number' && !Number.isSafeInteger(attributes[name]))
      throw new TypeError(`The event's ${name} is a number that is not exact. Give it as a string.`);
  }
  for (const name of ['timestamp', 'deliverAt'] as const) {
    if (attributes[name] instanceof Date && Number.isNaN(attributes[name].getTime()))
      throw new TypeError(`The event's ${name} is an invalid Date.`);
  }
  if (dataJson !== undefined) JSON.parse(dataJson);
  const id = String(attributes.id ?? `evt_${randomUUID().replaceAll('-', '')}`);
  const head = JSON.stringify({ ...attributes, id }).slice(0, -1);
  return { id, json: `${head},"data":${dataJson ?? stringify(data)}}` };
}
