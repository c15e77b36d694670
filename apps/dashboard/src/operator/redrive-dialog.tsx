import { Stack, TextInput } from '@mantine/core';
import { useQueryClient } from '@tanstack/react-query';
import { useState, type ReactNode } from 'react';
import type { RedriveView } from '#contracts';
import { counted } from '#values';
import { request } from '../api/client.js';
import { useApi } from '../api/queries.js';
import { Dialog, FormDialog, type Closable } from '../widgets/dialogs.js';
import { useAddress } from '../widgets/filters.js';
import { useForm } from '../widgets/form.js';
import { Facts, Notice } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';

function Progress({ id }: { id: string }): ReactNode {
  return (
    <Loaded query={useApi<RedriveView>(`/rejected-events/redrives/${id}`, { refetchInterval: 500 })}>
      {({ status, problem, redriven, skipped, rejected, gone }) => (
        <Stack>
          <Notice
            tone={
              status === 'running'
                ? 'busy'
                : problem || redriven === 0 || skipped + rejected + gone > 0
                  ? 'warn'
                  : 'good'
            }
            title={
              status === 'completed'
                ? `${redriven} of ${counted(redriven + skipped + rejected + gone, 'record')} redriven`
                : `The redrive is ${status}`
            }
          >
            {problem}
          </Notice>
          <Facts
            of={{
              Redriven: redriven,
              Skipped: skipped,
              'Still rejected': rejected,
              'No longer on Kafka': gone,
            }}
          />
        </Stack>
      )}
    </Loaded>
  );
}

/** For one record, or else for all that the page's filters show. */
export function RedriveDialog({ id, onClose }: Closable & { id?: string }): ReactNode {
  const [{ tenant, topic }] = useAddress('tenant', 'topic');
  const [job, setJob] = useState<RedriveView>();
  const queries = useQueryClient();
  const form = useForm(
    { tenant, topic, code: '' },
    (choice) => {
      const given = Object.entries(choice).filter(([, value]) => value.trim() !== '');
      return request<RedriveView>(
        'POST',
        '/rejected-events/redrive',
        id ? { ids: [id] } : Object.fromEntries(given),
      );
    },
    setJob,
  );
  const close = (): void => {
    onClose();
    void queries.invalidateQueries();
  };
  if (job) {
    return (
      <Dialog title="Redrive" onClose={close}>
        <Progress id={job.id} />
      </Dialog>
    );
  }
  return (
    <FormDialog title="Redrive" form={form} submit="Redrive" onClose={onClose}>
      <div>
        What passes now is delivered, once, behind any later events of its key. The rest stays rejected.
      </div>
      {!id && (
        <>
          <TextInput label="Only of the tenant" placeholder="Any" {...form.text('tenant')} />
          <TextInput label="Only from the topic" placeholder="Any" {...form.text('topic')} />
          <TextInput label="Only with the code" placeholder="Any" {...form.text('code')} />
        </>
      )}
    </FormDialog>
  );
}
