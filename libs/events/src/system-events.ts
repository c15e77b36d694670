import { derivedId, stringifyJson } from '#values';
import type { WebhookEvent } from './event.js';

/** Something that Hookyard tells a tenant about one of its subscriptions. It waits in an outbox in this form. */
export interface SystemNotice {
  type: `webhook.${string}`;
  tenant: string;
  subscriptionId: string;
  /** Names the occasion, so that an outbox which publishes twice publishes the same event. */
  occasion: string;
  timestamp: string;
  details: Record<string, unknown>;
}

export function systemEvent(notice: SystemNotice): WebhookEvent {
  const { type, tenant, subscriptionId, occasion, timestamp, details } = notice;
  return {
    id: derivedId('evt', type, subscriptionId, occasion),
    type,
    tenant,
    key: subscriptionId,
    module: 'hookyard',
    timestamp,
    data: Buffer.from(stringifyJson({ subscriptionId, ...details })),
  };
}
