import { Module, type DynamicModule } from '@nestjs/common';
import { AddressGuard } from '#addresses';
import { Keyring } from '#directory';
import { Database } from '#postgres';
import type { Runtime } from '#runtime';
import { Sandbox } from '#transforms';
import { AuditLog } from './audit/audit.api.js';
import { Catalog } from './catalog/catalog.api.js';
import { Dialects } from './dialects/dialects.api.js';
import { DirectoryPublisher } from './event-store/directory-publisher.js';
import { EventStore } from './event-store/event-store.js';
import { Keys } from './keys/keys.api.js';
import { OperatorKeys } from './keys/operator-keys.api.js';
import { Answers } from './limits/answers.api.js';
import { Counters } from './limits/counters.api.js';
import { Expiry } from './limits/expiry.js';
import { Exports } from './moving/exports.api.js';
import { Imports } from './moving/imports.api.js';
import { Plans } from './plans/plans.api.js';
import { PortalLinks } from './sign-ins/portal-links.api.js';
import { Revocations } from './sign-ins/revocations.js';
import { Sessions } from './sign-ins/sessions.api.js';
import { Previews } from './sources/previews.js';
import { Progress } from './sources/progress.js';
import { Sources } from './sources/sources.api.js';
import { Proposals } from './subscriptions/proposals.js';
import { PastRoutingTerms } from './subscriptions/routing-terms.api.js';
import { Subscriptions } from './subscriptions/subscriptions.api.js';
import { Tenants } from './tenants.api.js';

export const APIS = [
  Tenants,
  Keys,
  OperatorKeys,
  PortalLinks,
  Sessions,
  AuditLog,
  Catalog,
  Plans,
  Dialects,
  Sources,
  Subscriptions,
  PastRoutingTerms,
  Imports,
  Exports,
  Counters,
  Answers,
];

@Module({
  controllers: APIS,
  providers: [EventStore, DirectoryPublisher, Proposals, Revocations, Expiry, Previews, Progress],
})
export class SubscriptionsModule {
  static on(runtime: Runtime, database: Database, keyring: Keyring): DynamicModule {
    return {
      module: SubscriptionsModule,
      providers: [
        ...runtime.providersFor('subscriptions'),
        { provide: Database, useValue: database },
        { provide: Keyring, useValue: keyring },
        { provide: Sandbox, useValue: new Sandbox(runtime.log) },
        { provide: AddressGuard, useValue: AddressGuard.of(runtime.settings) },
      ],
    };
  }
}
