import { TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { KeyView } from '#contracts';
import type { Permission } from '#directory';
import { request } from '../api/client.js';
import { useTenant } from '../session/session.js';
import { FormDialog } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Ago, Aside, Mono } from '../widgets/marks.js';
import {
  chosenPermissions,
  Credentials,
  NewKeyDialog,
  PermissionsField,
  type DialogProps,
} from './credentials.js';

const PERMISSIONS: Record<Permission, string> = {
  view: 'Read subscriptions and logs, and make portal links.',
  edit: 'Change subscriptions, send tests, retry and replay.',
  publish: 'Publish events for this tenant.',
  erase: 'Erase the data of its events for good.',
  pull: 'Fetch and acknowledge the webhooks of its pull subscriptions.',
};

function KeyDialog({ path, onClose }: DialogProps): ReactNode {
  const [made, setMade] = useState<{ key: string }>();
  const form = useForm(
    { name: '', permissions: ['view'] },
    ({ name, permissions }) =>
      request<{ key: string }>('POST', path, {
        name: name.trim() || null,
        permissions: chosenPermissions(permissions),
      }),
    setMade,
  );
  if (made) return <NewKeyDialog secret={made.key} onClose={onClose} />;
  return (
    <FormDialog title="New API key" form={form} submit="Create" onClose={onClose}>
      <TextInput label="Name" data-autofocus {...form.text('name')} />
      <PermissionsField form={form} choices={PERMISSIONS} />
    </FormDialog>
  );
}

export function Keys(): ReactNode {
  return (
    <Credentials<KeyView>
      noun="API key"
      title="API keys"
      path={`${useTenant().base}/keys`}
      Creation={KeyDialog}
      onRevoking="It stops working at once, and so do the portal links that it made."
      columns={[
        {
          label: 'Name',
          cell: ({ id, name }) => (
            <>
              <strong>{name || 'Unnamed'}</strong>
              <Aside>{id}</Aside>
            </>
          ),
        },
        { label: 'Ends in', cell: ({ hint }) => <Mono>…{hint}</Mono> },
        { label: 'Permissions', cell: ({ permissions }) => permissions.join(', ') },
        { label: 'Created', cell: ({ createdAt }) => <Ago time={createdAt} /> },
      ]}
    />
  );
}
