import { Component, type ReactNode } from 'react';
import { Redirect, Route, Switch, useLocation } from 'wouter';
import { tenantPath, useIdentity } from '../session/session.js';
import { Page, To } from '../widgets/layout.js';
import { usePages } from './pages.js';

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
  const { general, ofTenant } = usePages();
  const pages = [...ofTenant.map((page) => ({ ...page, path: `/tenants/:tenant${page.path}` })), ...general];
  const start = tenant
    ? `${tenantPath(tenant.id)}/subscriptions`
    : (general.find(({ path }) => path === '/tenants') ?? general[0])?.path;
  return (
    <PageBoundary key={location}>
      <Switch>
        <Route path="/">
          {start ? (
            <Redirect to={start} replace />
          ) : (
            <Page title="There is nothing to show">
              The dashboard needs the view or the configure permission.
            </Page>
          )}
        </Route>
        {pages.map(({ path, Shown }) => (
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
