import type { CatalogApi, DialectsApi, PlansApi } from './catalog.js';
import type { DeadDeliveriesApi, DeliveryLogApi, ReplaysApi, RetriesApi } from './deliveries.js';
import type { EventIdsApi, EventLogApi, JourneysApi, RedrivesApi, RejectedEventsApi } from './events.js';
import type { ErasuresApi, JobsApi, OwedApi } from './jobs.js';
import type { AnswersApi, CountersApi } from './limits.js';
import type { MessagesApi } from './messages.js';
import type { ExportsApi, ImportsApi } from './moving.js';
import type { AuditApi, OperatorKeysApi, SessionsApi, UsageApi } from './operators.js';
import type { OverviewApi } from './overview.js';
import type { OwnersApi, PullsApi } from './pulls.js';
import type {
  AlertAddressesApi,
  HandshakesApi,
  HealthApi,
  RequestPreviewsApi,
  StatsApi,
  TestSendsApi,
} from './receivers.js';
import type { SourcesApi } from './sources.js';
import type { RoutingTermsApi, SubscriptionsApi } from './subscriptions.js';
import type { KeysApi, PortalLinksApi, TenantsApi } from './tenants.js';

/** What the subscriptions service offers the others. */
export interface SubscriptionsContract {
  tenants: TenantsApi;
  keys: KeysApi;
  portalLinks: PortalLinksApi;
  operatorKeys: OperatorKeysApi;
  sessions: SessionsApi;
  audit: AuditApi;
  catalog: CatalogApi;
  plans: PlansApi;
  dialects: DialectsApi;
  sources: SourcesApi;
  subscriptions: SubscriptionsApi;
  routingTerms: RoutingTermsApi;
  imports: ImportsApi;
  exports: ExportsApi;
  counters: CountersApi;
  answers: AnswersApi;
}

/** What the delivery service offers the others. */
export interface DeliveryContract {
  deliveries: DeliveryLogApi;
  events: EventLogApi;
  eventIds: EventIdsApi;
  messages: MessagesApi;
  journeys: JourneysApi;
  deadDeliveries: DeadDeliveriesApi;
  rejectedEvents: RejectedEventsApi;
  redrives: RedrivesApi;
  tests: TestSendsApi;
  previews: RequestPreviewsApi;
  handshakes: HandshakesApi;
  alertAddresses: AlertAddressesApi;
  health: HealthApi;
  retries: RetriesApi;
  replays: ReplaysApi;
  jobs: JobsApi;
  owed: OwedApi;
  erasures: ErasuresApi;
  stats: StatsApi;
  overview: OverviewApi;
  usage: UsageApi;
  owners: OwnersApi;
  pulls: PullsApi;
}
