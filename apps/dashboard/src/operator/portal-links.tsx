import { NativeSelect } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { PortalLinkView } from '#contracts';
import { request } from '../api/client.js';
import { useMay, useTenant } from '../session/session.js';
import { FormDialog, SecretDialog } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Ago, Aside, Mono } from '../widgets/marks.js';
import { actorInWords } from '../words/terms.js';
import { Credentials, type DialogProps } from './credentials.js';

const LINK_ACCESS = [
  { value: 'view', label: 'View only' },
  { value: 'edit', label: 'View and edit' },
];
const LINK_LIVES = [
  { value: '1h', label: '1 hour' },
  { value: '24h', label: '24 hours' },
  { value: '7d', label: '7 days' },
  { value: '30d', label: '30 days' },
];

function LinkDialog({ path, onClose }: DialogProps): ReactNode {
  const [made, setMade] = useState<{ url: string }>();
  const form = useForm(
    { permissions: 'view', expiresIn: '24h' },
    ({ permissions, expiresIn }) =>
      request<{ url: string }>('POST', path, { permissions: [permissions], expiresIn }),
    setMade,
  );
  if (made)
    return (
      <SecretDialog title="The link is created" label="Portal link" secret={made.url} onClose={onClose}>
        Whoever has it can open this tenant's dashboard.
      </SecretDialog>
    );
  return (
    <FormDialog title="New portal link" form={form} submit="Create" onClose={onClose}>
      <NativeSelect label="Access" data={LINK_ACCESS} {...form.text('permissions')} />
      <NativeSelect label="Expires in" data={LINK_LIVES} {...form.text('expiresIn')} />
    </FormDialog>
  );
}

export function PortalLinks(): ReactNode {
  return (
    <Credentials<PortalLinkView>
      noun="portal link"
      title="Portal links"
      path={`${useTenant().base}/portal-links`}
      Creation={LinkDialog}
      isReadOnly={!useMay()('edit')}
      onRevoking="Whoever opened it is signed out at once."
      columns={[
        {
          label: 'Link',
          cell: ({ id, createdBy }) => (
            <>
              <Mono>{id}</Mono>
              <Aside>Made by {actorInWords(createdBy)}</Aside>
            </>
          ),
        },
        { label: 'Permissions', cell: ({ permissions }) => permissions.join(', ') },
        { label: 'Created', cell: ({ createdAt }) => <Ago time={createdAt} /> },
        { label: 'Expires', cell: ({ expiresAt }) => <Ago time={expiresAt} /> },
      ]}
    />
  );
}
