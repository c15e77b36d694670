import type { ReactNode } from 'react';
import { useParams } from 'wouter';
import type { DialectView, TenantView } from '#contracts';
import { useApi, useAsOpened, useDialects, type Subscription } from '../../api/queries.js';
import { useIdentity, useTenant } from '../../session/session.js';
import { Notice, Page } from '../../widgets/layout.js';
import { Loaded, Loading } from '../../widgets/loaded.js';
import { BLANK, draftOf } from './draft.js';
import { SubscriptionForm } from './subscription-form.js';

function FormPage({
  title,
  back,
  children,
}: {
  title: string;
  back: string;
  children: (dialects: DialectView[]) => ReactNode;
}): ReactNode {
  const query = useDialects();
  return (
    <Page title={title} back={[back, 'Back']} narrow>
      {useTenant().canEdit ? (
        <Loaded query={query}>{children}</Loaded>
      ) : (
        <Notice tone="idle" title="You can view, but not change">
          Ask for a link with the edit permission.
        </Notice>
      )}
    </Page>
  );
}

export function NewSubscriptionPage(): ReactNode {
  const { base } = useTenant();
  const own = useIdentity().tenant;
  const opened = useApi<TenantView>(base, { enabled: !own });
  const formFor = (tenant: { dialect: string | null }, dialects: DialectView[]): ReactNode => (
    <SubscriptionForm dialects={dialects} initial={{ ...BLANK, dialect: tenant.dialect ?? 'standard' }} />
  );
  return (
    <FormPage title="New subscription" back={`${base}/subscriptions`}>
      {(dialects) =>
        own ? formFor(own, dialects) : <Loaded query={opened}>{(tenant) => formFor(tenant, dialects)}</Loaded>
      }
    </FormPage>
  );
}

export function EditSubscriptionPage(): ReactNode {
  const path = `${useTenant().base}/subscriptions/${useParams<{ id: string }>().id}`;
  const query = useAsOpened<Subscription>(path);
  const formFor = (stored: Subscription, dialects: DialectView[]): ReactNode => {
    const dialect = dialects.find(({ name }) => name === stored.dialect);
    if (!dialect) return <Loading />;
    return <SubscriptionForm dialects={dialects} stored={stored} initial={draftOf(stored, dialect)} />;
  };
  return (
    <FormPage title="Edit subscription" back={path}>
      {(dialects) => <Loaded query={query}>{(stored) => formFor(stored, dialects)}</Loaded>}
    </FormPage>
  );
}
