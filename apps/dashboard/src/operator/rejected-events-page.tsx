import { Button, Group, Stack } from '@mantine/core';
import { useState, type ReactNode } from 'react';
import type { RejectedEventDetail, RejectedEventView } from '#contracts';
import { counted } from '#values';
import { useApi } from '../api/queries.js';
import { If } from '../session/session.js';
import { Code } from '../widgets/code.js';
import { DeletionDialog, Dialog, type Closable } from '../widgets/dialogs.js';
import { Facts } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Aside, Moment, Mono, Pill } from '../widgets/marks.js';
import { AcrossTenants } from './across-tenants.js';
import { RedriveDialog } from './redrive-dialog.js';

function RecordDialog({ id, onClose }: Closable & { id: string }): ReactNode {
  return (
    <Dialog title="Rejected record" wide onClose={onClose}>
      <Loaded query={useApi<RejectedEventDetail>(`/rejected-events/${id}`)}>
        {({ reason, at, origin, key, size, value, truncated }) => (
          <Stack>
            <Facts
              of={{
                Reason: reason,
                Rejected: <Moment time={at} />,
                Origin: origin && <Mono>{origin}</Mono>,
                Key: key,
                Size: counted(size, 'byte'),
              }}
            />
            <Code label="Value" text={value} />
            {truncated && <Aside>This is its start. The rejected topic holds more.</Aside>}
          </Stack>
        )}
      </Loaded>
    </Dialog>
  );
}

export function RejectedEventsPage(): ReactNode {
  const [shown, setShown] = useState<string>();
  const [erasing, setErasing] = useState<string>();
  const [redriving, setRedriving] = useState<{ id?: string }>();
  return (
    <>
      <AcrossTenants<RejectedEventView>
        title="Rejected events"
        path="/rejected-events"
        lead="Records that reached Kafka and could not be used. Mend the cause, and redrive them."
        filters={{ topic: 'Topic' }}
        actions={
          <If may="configure all">
            <Button onClick={() => setRedriving({})}>Redrive…</Button>
          </If>
        }
        columns={[
          {
            label: 'Reason',
            cell: ({ code, reason }) => (
              <>
                {reason}
                <Aside>{code}</Aside>
              </>
            ),
          },
          { label: 'Type', wide: true, cell: ({ type }) => <Mono>{type ?? '–'}</Mono> },
          { label: 'Tenant', cell: ({ tenant }) => <Mono>{tenant ?? '–'}</Mono> },
          { label: 'Rejected', cell: ({ at }) => <Ago time={at} /> },
          {
            label: 'Record',
            unlabelled: true,
            cell: ({ id, redrivenAt }) => (
              <Group gap="xs" wrap="nowrap" display="inline-flex">
                <If may="payloads all">
                  <Button size="xs" variant="default" onClick={() => setShown(id)}>
                    See the record
                  </Button>
                </If>
                {redrivenAt ? (
                  <Pill tone="good">redriven</Pill>
                ) : (
                  <If may="configure all">
                    <Button size="xs" variant="default" onClick={() => setRedriving({ id })}>
                      Redrive
                    </Button>
                  </If>
                )}
                <If may="erase all">
                  <Button size="xs" variant="default" onClick={() => setErasing(id)}>
                    Erase
                  </Button>
                </If>
              </Group>
            ),
          },
        ]}
      />
      {redriving && <RedriveDialog {...redriving} onClose={() => setRedriving(undefined)} />}
      {erasing && (
        <DeletionDialog
          title="Erase this record?"
          verb="Erase"
          path={`/rejected-events/${erasing}`}
          onClose={() => setErasing(undefined)}
        >
          It goes from this list and from the rejected topic, and can no longer be redriven.
        </DeletionDialog>
      )}
      {shown && <RecordDialog id={shown} onClose={() => setShown(undefined)} />}
    </>
  );
}
