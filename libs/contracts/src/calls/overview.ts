import type { HealthView } from './receivers.js';

export const OVERVIEW_WINDOWS = ['1h', '24h'] as const;
export type OverviewWindow = (typeof OVERVIEW_WINDOWS)[number];

export interface Flow {
  /** Events that were stored. */
  events: number;
  /** Attempts. */
  succeeded: number;
  failed: number;
  /** Deliveries that were given up. Cancelled ones do not count. */
  dead: number;
  /** Records that could not be used. */
  rejected: number;
}

export interface TopicLag {
  topic: string;
  /** Records that have not been read. Null if Kafka did not tell in time. */
  records: number | null;
}

export interface TenantInTrouble {
  id: string;
  name: string | null;
  /** Subscriptions whose last attempt failed, or that were disabled for failing. */
  failingSubscriptions: number;
  backlog: number;
}

export interface SubscriptionInTrouble {
  id: string;
  tenant: string;
  name: string | null;
  url: string | null;
  status: HealthView['status'];
  consecutiveFailures: number;
  failingSince: string | null;
  backlog: number;
  oldestAt: string | null;
  /** Of its oldest waiting delivery. */
  lastError: string | null;
}

export interface Overview {
  window: OverviewWindow;
  step: string;
  /** A second, over the last five minutes. */
  rates: Flow;
  totals: Flow;
  series: (Flow & { at: string })[];
  lag: TopicLag[];
  /** Above 20,000 deliveries, all counts of backlogs are estimated from a sample. */
  backlog: { count: number; estimated: boolean; oldestAt: string | null };
  /** Of the window's latest 5,000, the most common first. */
  rejections: { code: string; count: number }[];
  /** The ten that are worst off, the worst first. */
  tenants: TenantInTrouble[];
  subscriptions: SubscriptionInTrouble[];
}

export interface OverviewApi {
  get(request: { window: OverviewWindow }): Promise<Overview>;
}
