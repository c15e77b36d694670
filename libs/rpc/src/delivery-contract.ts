import type { InsightsContract } from './dashboard-contract.js';
import type { Page, PageRequest } from './pages.js';
import type { InTenant, One } from './subscriptions-contract.js';

export const DELIVERY_STATUSES = ['pending', 'sending', 'succeeded', 'failed', 'dead'] as const;
export type DeliveryStatus = (typeof DELIVERY_STATUSES)[number];

export type DeadReason =
  'attempts_exhausted' | 'max_age_reached' | 'refused_by_receiver' | 'subscription_deleted';

export interface DeliveryView {
  id: string;
  eventId: string;
  eventType: string;
  key: string | null;
  subscriptionId: string;
  status: DeliveryStatus;
  deadReason: DeadReason | null;
  attemptCount: number;
  lastStatusCode: number | null;
  lastError: string | null;
  nextAttemptAt: string | null;
  createdAt: string;
  updatedAt: string;
}

export interface AttemptView {
  id: string;
  at: string;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  responseBody: string | null;
}

export interface DeliveryDetail extends DeliveryView {
  /** The earlier delivery of the same key that this one waits behind. */
  blockedBy: string | null;
  payload: string;
  attempts: AttemptView[];
}

export interface Period {
  since?: string;
  until?: string;
}

export interface DeliveryFilters extends Period {
  status?: DeliveryStatus;
  subscriptionId?: string;
  eventType?: string;
  eventId?: string;
  key?: string;
  /** A delivery's id, or an event's id, key or type. */
  q?: string;
}

export interface DeliveryLogApi {
  list(request: InTenant & PageRequest & DeliveryFilters): Promise<Page<DeliveryView>>;
  get(request: One): Promise<DeliveryDetail>;
}

export interface EventView {
  id: string;
  type: string;
  tenant: string;
  key: string | null;
  module: string | null;
  subject: string | null;
  dataVersion: string | null;
  timestamp: string;
  receivedAt: string;
}

export interface EventFilters extends Period {
  type?: string;
  key?: string;
}

export interface EventLogApi {
  list(request: InTenant & PageRequest & EventFilters): Promise<Page<EventView>>;
  /** `dataJson` is the published text, which parsing would not keep. */
  get(request: One): Promise<EventView & { dataJson: string; deliveries: DeliveryView[] }>;
}

export interface TestResult {
  ok: boolean;
  statusCode: number | null;
  durationMs: number;
  error: string | null;
  sentAt: string;
  deliveryId: string;
}

export interface TestSendsApi {
  send(request: One & { eventType: string }): Promise<TestResult>;
}

export interface LinkResult {
  verification: 'pending' | 'verified';
  message: string;
}

export interface HandshakesApi {
  openLink(request: { token: string }): Promise<LinkResult>;
}

export interface HealthView {
  status: 'healthy' | 'degraded' | 'unhealthy' | 'disabled';
  consecutiveFailures: number;
  deliveryCount: number;
  lastDeliveryAt: string | null;
  lastSuccessAt: string | null;
  lastFailureAt: string | null;
}

export interface HealthApi {
  of(request: InTenant & { ids: string[] }): Promise<HealthView[]>;
}

export const REPLAY_SCOPES = ['dead', 'missing', 'all'] as const;
export type ReplayScope = (typeof REPLAY_SCOPES)[number];

export interface ReplayView {
  id: string;
  subscriptionId: string;
  status: 'running' | 'completed' | 'cancelled';
  only: ReplayScope;
  since: string;
  until: string;
  /** Events in the period; null until they have been counted. */
  total: number | null;
  scanned: number;
  /** Deliveries that were put in the queue. */
  queued: number;
  createdAt: string;
  finishedAt: string | null;
}

export interface InSubscription extends InTenant {
  subscriptionId: string;
}

export interface RetriesApi {
  retry(request: One): Promise<DeliveryView>;
}

export interface ReplaysApi {
  start(request: InSubscription & { since: string; until?: string; only: ReplayScope }): Promise<ReplayView>;
  get(request: InSubscription & { id: string }): Promise<ReplayView>;
  list(request: InSubscription & PageRequest): Promise<Page<ReplayView>>;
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
  of(request: InTenant & { subscriptionId?: string; window: StatsWindow }): Promise<StatsView>;
}

/** What the delivery service offers the others. */
export interface DeliveryContract extends InsightsContract {
  deliveries: DeliveryLogApi;
  events: EventLogApi;
  tests: TestSendsApi;
  handshakes: HandshakesApi;
  health: HealthApi;
  retries: RetriesApi;
  replays: ReplaysApi;
  stats: StatsApi;
}
