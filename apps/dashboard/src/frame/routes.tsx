import { Component, type ComponentType, type ReactNode } from 'react';
import { Redirect, Route, Switch, useLocation } from 'wouter';
import { CatalogPage } from '../catalog/catalog-page.js';
import { DeliveriesPage } from '../deliveries/deliveries-page.js';
import { DeliveryPage } from '../deliveries/delivery-page.js';
import { EventsPage } from '../events/events-page.js';
import { JourneyPage } from '../events/journey-page.js';
import { AccessPage } from '../operator/access-page.js';
import { DeadDeliveriesPage } from '../operator/dead-deliveries-page.js';
import { DialectsPage } from '../operator/dialects-page.js';
import { RejectedEventsPage } from '../operator/rejected-events-page.js';
import { TenantsPage } from '../operator/tenants-page.js';
import { OverviewPage } from '../overview/overview-page.js';
import { EditSourcePage, NewSourcePage } from '../sources/editor-page.js';
import { SourcesPage } from '../sources/sources-page.js';
import { EditSubscriptionPage, NewSubscriptionPage } from '../subscriptions/form/form-pages.js';
import { SubscriptionPage } from '../subscriptions/subscription-page.js';
import { SubscriptionsPage } from '../subscriptions/subscriptions-page.js';
import { TransformPage } from '../subscriptions/transform/transform-page.js';
import { Page, To } from '../widgets/layout.js';
import { tenantPath, useIdentity } from '../session/session.js';

const OF_TENANT: Record<string, ComponentType> = {
  '/subscriptions': SubscriptionsPage,
  '/subscriptions/new': NewSubscriptionPage,
  '/subscriptions/:id': SubscriptionPage,
  '/subscriptions/:id/edit': EditSubscriptionPage,
  '/subscriptions/:id/transform': TransformPage,
  '/deliveries': DeliveriesPage,
  '/deliveries/:id': DeliveryPage,
  '/events': EventsPage,
  '/events/journey': JourneyPage,
};

const OF_OPERATOR: Record<string, ComponentType> = {
  '/overview': OverviewPage,
  '/tenants': TenantsPage,
  '/tenants/:tenant/access': AccessPage,
  '/sources': SourcesPage,
  '/sources/new': NewSourcePage,
  '/sources/edit': EditSourcePage,
  '/dialects': DialectsPage,
  '/dead-deliveries': DeadDeliveriesPage,
  '/rejected-events': RejectedEventsPage,
};

/** Keeps the navigation alive when a page fails, as when an upgrade has replaced a script that it still needs. */
class PageBoundary extends Component<{ children: ReactNode }, { failed: boolean }> {
  override state = { failed: false };

  static getDerivedStateFromError(): { failed: boolean } {
    return { failed: true };
  }

  override render(): ReactNode {
    if (!this.state.failed) return this.props.children;
    return <Page title="This page could not be shown">Reload it to try again.</Page>;
  }
}

export function Routes(): ReactNode {
  const { tenant } = useIdentity();
  const [location] = useLocation();
  const pages = [
    ...Object.entries(OF_TENANT).map(([path, page]) => [`/tenants/:tenant${path}`, page] as const),
    ...Object.entries(tenant ? {} : OF_OPERATOR),
  ];
  return (
    <PageBoundary key={location}>
      <Switch>
        <Route path="/">
          <Redirect to={tenant ? `${tenantPath(tenant.id)}/subscriptions` : '/tenants'} replace />
        </Route>
        <Route path="/catalog" component={CatalogPage} />
        {pages.map(([path, Shown]) => (
          <Route key={path} path={path}>
            <Shown />
          </Route>
        ))}
        <Route>
          <Page title="There is no such page">
            <To href="/">Go to the start</To>
          </Page>
        </Route>
      </Switch>
    </PageBoundary>
  );
}
