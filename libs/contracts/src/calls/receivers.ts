import type { Json } from '#values';
import type { By, InTenant, One } from './requests.js';

export interface TestResult {
  ok: boolean;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  sentAt: string;
  deliveryId: string;
}

export interface TestSendsApi {
  send(request: One & { eventType: string; data?: Json }): Promise<TestResult>;
}

export interface SampleEvent {
  type: string;
  /** Default: the type's example. */
  data?: Json;
  id?: string;
  key?: string;
  module?: string;
  subject?: string;
  dataVersion?: string;
  timestamp?: string;
}

/** A field that is left out is the subscription's. With no event, it is that of a test. */
export interface PreviewFields {
  transform?: string | null;
  dialect?: string;
  /** The version to show the event in. */
  dataVersion?: string;
  eventId?: string;
  event?: SampleEvent;
}

/** The request that would be sent. Its parts are null if the transformation failed or cancelled it. */
export interface RequestPreview {
  method: string | null;
  url: string | null;
  /** Secrets and signatures are masked. */
  headers: Record<string, string> | null;
  body: string | null;
  cancelled: boolean;
  error: { message: string; line: number | null } | null;
  /** What the script gave to `console.log`. */
  logs: string[];
}

export interface RequestPreviewsApi {
  of(request: One & By & PreviewFields): Promise<RequestPreview>;
}

export interface LinkResult {
  verification: 'pending' | 'verified';
  message: string;
}

export interface HandshakesApi {
  openLink(request: { token: string }): Promise<LinkResult>;
}

export interface AlertAddressesApi {
  /** Mails a link to those that have not been asked. */
  ask(request: InTenant & { addresses: string[] }): Promise<void>;
  confirm(request: { token: string }): Promise<void>;
}

export const HEALTH_STATUSES = ['healthy', 'degraded', 'unhealthy', 'disabled'] as const;

export interface HealthView {
  status: (typeof HEALTH_STATUSES)[number];
  consecutiveFailures: number;
  deliveryCount: number;
  lastDeliveryAt: string | null;
  lastSuccessAt: string | null;
  lastFailureAt: string | null;
  /** The receiver has lately asked for a wait, so requests are spaced out. */
  paced: boolean;
  /** The end of that wait, while it lasts. */
  pacedUntil: string | null;
  /** Only if it is so: deliveries have waited for long, and nobody has pulled them. */
  consumerAbsent?: true;
  /** Alert addresses that get no mail until they confirm, if there are any. */
  unconfirmedEmails?: string[];
}

export interface HealthApi {
  of(request: { ids: string[] }): Promise<HealthView[]>;
  /** By id, the enabled subscriptions that are not healthy. */
  failing(request: object): Promise<Record<string, HealthView['status']>>;
}

export const STATS_WINDOWS = ['1h', '24h', '7d', '30d'] as const;
export type StatsWindow = (typeof STATS_WINDOWS)[number];

export interface Tally {
  attempts: number;
  succeeded: number;
  failed: number;
  dead: number;
  successRate: number | null;
  latencyMs: { mean: number; p50: number; p95: number; p99: number } | null;
}

export interface StatsView {
  window: StatsWindow;
  step: string;
  totals: Tally;
  series: (Tally & { at: string })[];
  backlog: { count: number; capped: boolean; oldestAt: string | null };
}

export interface StatsApi {
  of(
    request: InTenant & { subscriptionId?: string; window: StatsWindow; until?: string },
  ): Promise<StatsView>;
}
