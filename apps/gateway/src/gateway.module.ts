import { Module, UseInterceptors } from '@nestjs/common';
import { APP_FILTER, APP_GUARD } from '@nestjs/core';
import { Services } from '#contracts';
import { Authenticator } from './access/authenticator.js';
import { AccessGuard } from './access/guard.js';
import { Masking } from './access/masking.js';
import { EntityTags } from './access/terms.js';
import { CatalogController } from './catalog/catalog.controller.js';
import { CatalogDocumentsController } from './catalog/documents.controller.js';
import { PlansController } from './catalog/plans.controller.js';
import { PublicCatalogController } from './catalog/public/public-catalog.controller.js';
import { IdentityController } from './credentials/identity.controller.js';
import { KeysController } from './credentials/keys.controller.js';
import { PortalLinksController } from './credentials/portal-links.controller.js';
import { PortalLinks } from './credentials/portal-links.js';
import { DashboardFiles } from './dashboard/files.js';
import { DialectsController } from './dialects/dialects.controller.js';
import { PublishCalls } from './grpc/publish-calls.js';
import { EgressController } from './http/egress.controller.js';
import { ProblemFilter } from './http/problems.js';
import { ReadinessController } from './http/readiness.controller.js';
import { ChangeLimits } from './limits/change-limits.js';
import { Idempotency } from './limits/idempotency.js';
import { PublishLimit } from './limits/publish-limit.js';
import { Turns } from './limits/turns.js';
import { AcrossTenantsController } from './log/across-tenants.controller.js';
import { DeliveriesController } from './log/deliveries.controller.js';
import { ErasuresController } from './log/erasures.controller.js';
import { EventsController } from './log/events.controller.js';
import { StatsController } from './log/stats.controller.js';
import { ConfigurationController } from './moving/configuration.controller.js';
import { MovingController } from './moving/moving.controller.js';
import { ReferenceController } from './openapi/reference.controller.js';
import { Auditor } from './operators/auditor.js';
import { OperatorKeysController } from './operators/keys.controller.js';
import { Provider } from './operators/provider.js';
import { RecordsController } from './operators/records.controller.js';
import { SessionsController } from './operators/sessions.controller.js';
import { SignInController } from './operators/sign-in.controller.js';
import { Publisher } from './publishing/publisher.js';
import { PublishingController } from './publishing/publishing.controller.js';
import { Publishing } from './publishing/publishing.js';
import { Owners } from './pulling/owners.js';
import { PullsController } from './pulling/pulls.controller.js';
import { RedrivesController } from './sources/redrives.controller.js';
import { SourcesController } from './sources/sources.controller.js';
import { AlertAddresses, AlertAddressesController } from './subscriptions/alert-addresses.js';
import { DestinationsController } from './subscriptions/destinations.controller.js';
import { HandshakesController } from './subscriptions/handshakes.controller.js';
import { JobsController } from './subscriptions/jobs.controller.js';
import { ModulesController } from './subscriptions/modules.controller.js';
import { ReplaysController } from './subscriptions/replays.controller.js';
import { SearchController } from './subscriptions/search.controller.js';
import { SubscriptionsController } from './subscriptions/subscriptions.controller.js';
import { WithHealth } from './subscriptions/with-health.js';
import { Applications } from './svix/applications.js';
import { SVIX_CONTROLLERS } from './svix/controllers.js';
import { Messages } from './svix/messages.js';
import { SvixPublishingController } from './svix/publishing.controller.js';
import { TenantsController } from './tenants/tenants.controller.js';
import { Price2bController } from './vendors/price2b.controller.js';
import { ProignController } from './vendors/proign.controller.js';
import { RegenController } from './vendors/regen.controller.js';

export const CONTROLLERS = [
  ReadinessController,
  TenantsController,
  KeysController,
  PortalLinksController,
  IdentityController,
  OperatorKeysController,
  SignInController,
  SessionsController,
  RecordsController,
  SearchController,
  ConfigurationController,
  CatalogController,
  CatalogDocumentsController,
  PublicCatalogController,
  PlansController,
  SourcesController,
  RedrivesController,
  DialectsController,
  PublishingController,
  SubscriptionsController,
  ReplaysController,
  JobsController,
  HandshakesController,
  AlertAddressesController,
  ModulesController,
  DestinationsController,
  PullsController,
  EventsController,
  ErasuresController,
  DeliveriesController,
  StatsController,
  AcrossTenantsController,
  MovingController,
  EgressController,
  ReferenceController,
  ProignController,
  RegenController,
  Price2bController,
  ...SVIX_CONTROLLERS,
];

// Publishing and pulling have limits of their own, and an interceptor would cost them an Observable for each request.
const UNINTERCEPTED: object[] = [PublishingController, SvixPublishingController, PullsController];
for (const controller of CONTROLLERS) {
  if (!UNINTERCEPTED.includes(controller))
    UseInterceptors(Masking, EntityTags, Turns, ChangeLimits)(controller);
}

@Module({
  controllers: CONTROLLERS,
  providers: [
    Services,
    Authenticator,
    Auditor,
    Provider,
    Publisher,
    Publishing,
    PublishCalls,
    Owners,
    WithHealth,
    AlertAddresses,
    PortalLinks,
    Applications,
    Messages,
    Idempotency,
    PublishLimit,
    DashboardFiles,
    { provide: APP_GUARD, useClass: AccessGuard },
    { provide: APP_FILTER, useClass: ProblemFilter },
  ],
})
export class GatewayModule {}
