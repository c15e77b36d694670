import { Module, type DynamicModule } from '@nestjs/common';
import { AddressGuard, NameResolver } from '#addresses';
import { Database } from '#postgres';
import type { Runtime } from '#runtime';
import { Keyring } from '#secrets';
import { ALLOWANCES } from './allowances/index.js';
import { Catalog } from './catalog/catalog.api.js';
import { Dialects } from './dialects/dialects.api.js';
import { DirectoryPublisher } from './directory/publisher.js';
import { EventStore } from './event-store/event-store.js';
import { Keys } from './keys/keys.api.js';
import { PORTAL } from './portal/index.js';
import { Proposals } from './subscriptions/proposals.js';
import { Subscriptions } from './subscriptions/subscriptions.api.js';
import { Tenants } from './tenants/tenants.api.js';

export const APIS = [
  Tenants,
  Keys,
  Catalog,
  Dialects,
  Subscriptions,
  ...PORTAL.controllers,
  ...ALLOWANCES.controllers,
];

@Module({
  controllers: APIS,
  providers: [EventStore, DirectoryPublisher, Proposals, ...PORTAL.providers, ...ALLOWANCES.providers],
})
export class SubscriptionsModule {
  static on(runtime: Runtime, database: Database, keyring: Keyring): DynamicModule {
    const { allowedNetworks, dnsServers } = runtime.settings;
    return {
      module: SubscriptionsModule,
      providers: [
        ...runtime.providersFor('subscriptions'),
        { provide: Database, useValue: database },
        { provide: Keyring, useValue: keyring },
        {
          provide: AddressGuard,
          useValue: new AddressGuard(allowedNetworks, new NameResolver({ servers: dnsServers })),
        },
      ],
    };
  }
}
