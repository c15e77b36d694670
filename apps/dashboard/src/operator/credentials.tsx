import { Button, Checkbox, NativeSelect, Stack, TextInput } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Permission } from '#directory';
import { invalidField } from '#refusals';
import type { KeyView, Page, PortalLinkView } from '#rpc';
import { request, withQuery } from '../api/client.js';
import { useApi } from '../api/queries.js';
import { useTenant } from '../session/session.js';
import { actorInWords } from '../subscriptions/history.js';
import { DeletionDialog, FormDialog, SecretDialog, type Closable } from '../widgets/dialogs.js';
import { useForm } from '../widgets/form.js';
import { Empty, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Aside, Mono } from '../widgets/marks.js';
import { Pager, Rows, type Column } from '../widgets/rows.js';

const PERMISSIONS: Record<Permission, string> = {
  view: 'Read subscriptions and logs, and make portal links.',
  edit: 'Change subscriptions, send tests, retry and replay.',
  publish: 'Publish events for this tenant.',
};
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

type DialogProps = Closable & { path: string };

function KeyDialog({ path, onClose }: DialogProps): ReactNode {
  const [made, setMade] = useState<{ key: string }>();
  const form = useForm(
    { name: '', permissions: ['view'] },
    ({ name, permissions }) => {
      if (permissions.length === 0) throw invalidField('permissions', 'Choose at least one.');
      return request<{ key: string }>('POST', path, { name: name.trim() || null, permissions });
    },
    setMade,
  );
  if (made)
    return (
      <SecretDialog title="The key is created" label="API key" secret={made.key} onClose={onClose}>
        Hookyard keeps only its hash.
      </SecretDialog>
    );
  return (
    <FormDialog title="New API key" form={form} submit="Create" onClose={onClose}>
      <TextInput label="Name" data-autofocus {...form.text('name')} />
      <Checkbox.Group
        label="Permissions"
        value={form.values.permissions}
        error={form.errorAt('permissions')}
        onChange={(chosen) => form.set('permissions', chosen)}
      >
        <Stack gap="xs" my="xs">
          {Object.entries(PERMISSIONS).map(([name, description]) => (
            <Checkbox key={name} value={name} label={name} description={description} />
          ))}
        </Stack>
      </Checkbox.Group>
    </FormDialog>
  );
}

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

interface ListProps<Row> {
  noun: string;
  title: string;
  path: string;
  columns: Column<Row>[];
  Creation: (props: DialogProps) => ReactNode;
  onRevoking: string;
}

function Credentials<Row extends { id: string }>({
  noun,
  title,
  path,
  columns,
  Creation,
  onRevoking,
}: ListProps<Row>): ReactNode {
  const [cursor, setCursor] = useState('');
  const query = useApi<Page<Row>>(withQuery(path, { limit: 20, cursor }));
  const [creating, setCreating] = useState(false);
  const [revoking, setRevoking] = useState<string>();
  const revoke: Column<Row> = {
    label: 'Revoke',
    unlabelled: true,
    cell: ({ id }) => (
      <Button size="xs" variant="default" onClick={() => setRevoking(id)}>
        Revoke
      </Button>
    ),
  };
  return (
    <>
      <Panel
        title={title}
        flush
        aside={
          <Button size="xs" onClick={() => setCreating(true)}>
            New {noun}
          </Button>
        }
      >
        <Loaded query={query}>
          {({ data }) => (
            <Rows
              label={title}
              rows={data}
              keyOf={({ id }) => id}
              columns={[...columns, revoke]}
              empty={<Empty title={`No ${noun} is in use`} />}
            />
          )}
        </Loaded>
      </Panel>
      <Pager cursor={cursor} next={query.data?.nextCursor} onChange={setCursor} />
      {creating && <Creation path={path} onClose={() => setCreating(false)} />}
      {revoking && (
        <DeletionDialog
          title={`Revoke ${revoking}?`}
          verb="Revoke"
          path={`${path}/${revoking}`}
          onClose={() => setRevoking(undefined)}
        >
          {onRevoking}
        </DeletionDialog>
      )}
    </>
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

export function PortalLinks(): ReactNode {
  return (
    <Credentials<PortalLinkView>
      noun="portal link"
      title="Portal links"
      path={`${useTenant().base}/portal-links`}
      Creation={LinkDialog}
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
