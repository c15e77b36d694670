import type { SvixExtras, WebhookEvent } from '#events';

export interface EventRow {
  tenant: string;
  id: string;
  ref: string;
  type: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  data_version: string | null;
  timestamp: string;
  trace: string | null;
  /** JSON. */
  svix?: string | null;
  child?: string | null;
  received_at: Date;
  data: Buffer;
}

export type EventAttributes = Pick<
  EventRow,
  'type' | 'timestamp' | 'key' | 'module' | 'subject' | 'data_version' | 'svix' | 'child'
>;

export function extrasOf({ svix }: Pick<EventRow, 'svix'>): SvixExtras | undefined {
  return svix ? (JSON.parse(svix) as SvixExtras) : undefined;
}

export function eventOf(tenant: string, id: string, row: EventAttributes, data: Buffer): WebhookEvent {
  return {
    id,
    type: row.type,
    tenant,
    timestamp: row.timestamp,
    key: row.key ?? undefined,
    module: row.module ?? undefined,
    subject: row.subject ?? undefined,
    dataVersion: row.data_version ?? undefined,
    svix: extrasOf(row),
    child: row.child ?? undefined,
    data,
  };
}
