import { Button } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { Page } from '#contracts';
import { withQuery } from '../api/client.js';
import { useApi } from '../api/queries.js';
import { DeletionDialog, type Closable } from '../widgets/dialogs.js';
import { Empty, Panel } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Pager, Rows, type Column } from '../widgets/rows.js';

export type DialogProps = Closable & { path: string };

interface ListProps<Row> {
  noun: string;
  title: string;
  path: string;
  columns: Column<Row>[];
  Creation: (props: DialogProps) => ReactNode;
  onRevoking: string;
}

/** A list of keys or of links, which can be made and revoked. */
export function Credentials<Row extends { id: string }>({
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
