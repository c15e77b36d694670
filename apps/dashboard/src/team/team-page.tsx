import { TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { OperatorKeyView, SessionView } from '#contracts';
import type { OperatorPermission } from '#values';
import { request } from '../api/client.js';
import { BRAND } from '../brand/brand.js';
import {
  chosenPermissions,
  Credentials,
  NewKeyDialog,
  PermissionsField,
  type DialogProps,
} from '../operator/credentials.js';
import { FormDialog } from '../widgets/dialogs.js';
import { listField, newName, useForm } from '../widgets/form.js';
import { Page } from '../widgets/layout.js';
import { Ago, Aside } from '../widgets/marks.js';
import { fromLocalInput } from '../words/time.js';

const PERMISSIONS: Record<OperatorPermission, string> = {
  publish: 'Publish events.',
  view: 'Read everything but payloads, replies and secrets.',
  payloads: 'Read payloads and replies.',
  edit: 'Change subscriptions, retry and recover, and make portal links.',
  configure: 'Change tenants, the catalog, dialects and sources.',
  erase: "Erase events' data for good.",
  admin: 'Everything, with keys, secrets and the audit log.',
};

function KeyDialog({ path, onClose }: DialogProps): ReactNode {
  const [made, setMade] = useState<{ key: string }>();
  const form = useForm(
    { name: '', permissions: ['publish'], tenants: '', eventTypes: '', expiresAt: '' },
    ({ name, permissions, tenants, eventTypes, expiresAt }) =>
      request<{ key: string }>('POST', path, {
        name: newName('name', name),
        permissions: chosenPermissions(permissions),
        tenants: listField(tenants),
        eventTypes: listField(eventTypes),
        expiresAt: fromLocalInput(expiresAt) || null,
      }),
    setMade,
  );
  if (made) return <NewKeyDialog secret={made.key} onClose={onClose} />;
  return (
    <FormDialog title="New operator key" form={form} submit="Create" onClose={onClose}>
      <TextInput label="Name" data-autofocus {...form.text('name')} />
      <PermissionsField form={form} choices={PERMISSIONS} />
      <TextInput label="Only these tenants" placeholder="All" {...form.text('tenants')} />
      <TextInput label="Only these event types" placeholder="All" {...form.text('eventTypes')} />
      <TextInput label="Expires" type="datetime-local" {...form.text('expiresAt')} />
    </FormDialog>
  );
}

const named = ({ id, name }: { id: string; name: string }): ReactNode => (
  <>
    <strong>{name}</strong>
    <Aside>{id}</Aside>
  </>
);

export function TeamPage(): ReactNode {
  return (
    <Page
      title="Keys and people"
      lead="Give each program and each team a key of its own, which can do no more than it needs."
    >
      <Credentials<OperatorKeyView>
        noun="operator key"
        title="Operator keys"
        path="/operator-keys"
        Creation={KeyDialog}
        onRevoking="It stops working at once, and so do the portal links that it made."
        columns={[
          { label: 'Name', cell: named },
          {
            label: 'Permissions',
            wide: true,
            cell: ({ permissions, tenants, eventTypes }) => (
              <>
                {permissions.join(', ')}
                <Aside>
                  {[
                    eventTypes && `Only ${eventTypes.join(', ')}`,
                    tenants && `Only for ${tenants.join(', ')}`,
                  ]
                    .filter(Boolean)
                    .join('. ')}
                </Aside>
              </>
            ),
          },
          { label: 'Last used', cell: ({ lastUsedAt }) => <Ago time={lastUsedAt} /> },
          { label: 'Expires', cell: ({ expiresAt }) => <Ago time={expiresAt} /> },
        ]}
      />
      {BRAND.signIn && (
        <Credentials<SessionView>
          noun="session"
          title="Signed in"
          path="/sessions"
          onRevoking="The person is signed out at once. They can sign in again while their groups allow it."
          columns={[
            { label: 'Person', cell: named },
            { label: 'Groups', cell: ({ groups }) => groups.join(', ') },
            { label: 'Since', cell: ({ createdAt }) => <Ago time={createdAt} /> },
            { label: 'Ends', cell: ({ expiresAt }) => <Ago time={expiresAt} /> },
          ]}
        />
      )}
    </Page>
  );
}
