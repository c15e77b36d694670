import { Button } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import { useLocation } from 'wouter';
import type { TenantView } from '#contracts';
import { useApi } from '../api/queries.js';
import { If, tenantPath, useTenant } from '../session/session.js';
import { DeletionDialog, Editing } from '../widgets/dialogs.js';
import { Facts, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Moment, Mono } from '../widgets/marks.js';
import { Keys } from './keys.js';
import { PortalLinks } from './portal-links.js';
import { Enabled, TenantDialog } from './tenants-page.js';

export function AccessPage(): ReactNode {
  const { id, base } = useTenant();
  const query = useApi<TenantView>(base);
  const [, navigate] = useLocation();
  const [dialog, setDialog] = useState<'edit' | 'delete'>();
  const close = (): void => setDialog(undefined);
  const actions = query.data && (
    <If may="configure">
      <Button variant="default" onClick={() => setDialog('edit')}>
        Edit
      </Button>
      <Button variant="default" c="var(--bad)" onClick={() => setDialog('delete')}>
        Delete
      </Button>{' '}
    </If>
  );
  return (
    <Page title={query.data?.name || id} back={['/tenants', 'Tenants']} actions={actions}>
      <Loaded query={query}>
        {(tenant) => (
          <>
            <Panel title="Settings">
              <Facts
                of={{
                  Id: <Mono>{id}</Mono>,
                  Webhooks: <Enabled of={tenant} />,
                  Plan: tenant.plan,
                  Parent: tenant.parent && (
                    <To href={`${tenantPath(tenant.parent)}/access`}>{tenant.parent}</To>
                  ),
                  Labels: Object.entries(tenant.labels)
                    .map((pair) => pair.join(': '))
                    .join(', '),
                  Dialect: tenant.dialect ?? 'Default',
                  Subscriptions:
                    tenant.maxSubscriptions === null
                      ? `Up to the ${tenant.plan ? "plan's or the " : ''}installation's limit`
                      : `Up to ${tenant.maxSubscriptions}`,
                  Retention: tenant.retention ?? "The installation's",
                  'Alerts go to': tenant.alertEmails.join(', ') || 'Nobody',
                  Created: <Moment time={tenant.createdAt} />,
                }}
              />
            </Panel>
            <If may="view">
              <PortalLinks />
            </If>
            <If may="admin">
              <Keys />
            </If>
            {dialog === 'edit' && (
              <Editing<TenantView> path={base} onClose={close}>
                {(stored) => <TenantDialog tenant={stored} onClose={close} />}
              </Editing>
            )}
          </>
        )}
      </Loaded>
      {dialog === 'delete' && (
        <DeletionDialog
          title={`Delete ${id}?`}
          path={base}
          guard={id}
          onClose={close}
          onGone={() => navigate('/tenants')}
        >
          Its keys, links, subscriptions, events and deliveries are all erased. This cannot be undone.
        </DeletionDialog>
      )}
    </Page>
  );
}
