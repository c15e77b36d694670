import { Button, Checkbox, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Page } from '#contracts';
import { invalidField } from '#values';
import { withQuery } from '../api/client.js';
import { useApi } from '../api/queries.js';
import { DeletionDialog, SecretDialog, type Closable } from '../widgets/dialogs.js';
import type { FormState } from '../widgets/form.js';
import { Empty, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Pager, Rows, type Column } from '../widgets/rows.js';

export type DialogProps = Closable & { path: string };

interface ListProps<Row> {
  noun: string;
  title: string;
  path: string;
  columns: Column<Row>[];
  Creation?: (props: DialogProps) => ReactNode;
  isReadOnly?: boolean;
  onRevoking: string;
}

/** A list of keys, links or sessions, which can be made and revoked. */
export function Credentials<Row extends { id: string }>({
  noun,
  title,
  path,
  columns,
  Creation,
  isReadOnly,
  onRevoking,
}: ListProps<Row>): ReactNode {
  const [cursor, setCursor] = useState('');
  const query = useApi<Page<Row>>(withQuery(path, { limit: 20, cursor }));
  if (cursor && query.data?.data.length === 0) setCursor('');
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
          Creation &&
          !isReadOnly && (
            <Button size="xs" onClick={() => setCreating(true)}>
              New {noun}
            </Button>
          )
        }
      >
        <Loaded query={query}>
          {({ data }) => (
            <Rows
              label={title}
              rows={data}
              keyOf={({ id }) => id}
              columns={[...columns, !isReadOnly && revoke]}
              empty={<Empty title={`No ${noun} is in use`} />}
            />
          )}
        </Loaded>
      </Panel>
      <Pager cursor={cursor} next={query.data?.nextCursor} onChange={setCursor} />
      {creating && Creation && <Creation path={path} onClose={() => setCreating(false)} />}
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

interface PermissionsProps {
  form: Pick<FormState<{ permissions: string[] }>, 'values' | 'errorAt'> & {
    set: (name: 'permissions', value: string[]) => void;
  };
  /** What each allows. */
  choices: Record<string, string>;
}

export function PermissionsField({ form, choices }: PermissionsProps): ReactNode {
  return (
    <Checkbox.Group
      label="Permissions"
      value={form.values.permissions}
      error={form.errorAt('permissions')}
      onChange={(chosen) => form.set('permissions', chosen)}
    >
      <Stack gap="xs" my="xs">
        {Object.entries(choices).map(([name, description]) => (
          <Checkbox key={name} value={name} label={name} description={description} />
        ))}
      </Stack>
    </Checkbox.Group>
  );
}

export function chosenPermissions(permissions: string[]): string[] {
  if (permissions.length > 0) return permissions;
  throw invalidField('permissions', 'Choose at least one.');
}

export function NewKeyDialog({ secret, onClose }: Closable & { secret: string }): ReactNode {
  return (
    <SecretDialog title="The key is created" label="API key" secret={secret} onClose={onClose}>
      Hookyard keeps only its hash.
    </SecretDialog>
  );
}
