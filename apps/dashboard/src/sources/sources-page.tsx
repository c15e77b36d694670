import { Button, Group } from '@mantine/core';
import { IconPlus } from '@tabler/icons-react';
import { useState, type ReactNode } from 'react';
import { Link } from 'wouter';
import type { RejectedEventView, SourceProgress, SourceView } from '#contracts';
import { counted } from '#values';
import { SLOWLY, useAll, useApi } from '../api/queries.js';
import { If } from '../session/session.js';
import { DeletionDialog } from '../widgets/dialogs.js';
import { Empty, LinkButton, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Ago, Aside, Mono, Pill } from '../widgets/marks.js';
import { Rows } from '../widgets/rows.js';
import { editorPath, sourcePath } from './paths.js';

type Detail = SourceProgress & { latestRejection: RejectedEventView | null };

const useDetail = (topic: string): Detail | undefined => useApi<Detail>(sourcePath(topic), SLOWLY).data;

function State({ topic }: { topic: string }): ReactNode {
  const detail = useDetail(topic);
  if (!detail) return '–';
  const { state, problem, lag } = detail;
  return (
    <>
      <Pill tone={state === 'reading' ? 'good' : 'bad'}>{state.replaceAll('_', ' ')}</Pill>
      <Aside>
        {lag !== null && `${counted(lag, 'record')} to read. `}
        {problem}
      </Aside>
    </>
  );
}

function LatestRejection({ topic }: { topic: string }): ReactNode {
  const rejection = useDetail(topic)?.latestRejection;
  if (!rejection) return '–';
  return (
    <>
      <To href={`/rejected-events?topic=${encodeURIComponent(topic)}`}>
        <Ago time={rejection.at} />
      </To>
      <Aside>{rejection.redrivenAt ? 'It has been redriven.' : rejection.reason}</Aside>
    </>
  );
}

export function SourcesPage(): ReactNode {
  const [doomed, setDoomed] = useState<string>();
  const add = (
    <If may="configure all">
      <Button component={Link} href={editorPath()} leftSection={<IconPlus size={16} />}>
        New source
      </Button>
    </If>
  );
  const buttons = ({ topic }: SourceView): ReactNode => (
    <Group gap="xs" wrap="nowrap" display="inline-flex">
      <If may="configure all">
        <LinkButton href={editorPath(topic)}>Edit</LinkButton>
        <Button size="xs" variant="default" aria-label={`Delete ${topic}`} onClick={() => setDoomed(topic)}>
          Delete
        </Button>
      </If>
    </Group>
  );
  return (
    <Page title="Sources" lead="Topics that your modules already write to, read as events." actions={add}>
      <Panel flush>
        <Loaded query={useAll<SourceView>('/sources')}>
          {(sources) => (
            <Rows
              label="Sources"
              rows={sources}
              keyOf={({ topic }) => topic}
              empty={
                <Empty title="No sources">Name a topic, and see what its latest records would become.</Empty>
              }
              columns={[
                { label: 'Topic', cell: ({ topic }) => <Mono>{topic}</Mono> },
                { label: 'State', wide: true, cell: ({ topic }) => <State topic={topic} /> },
                {
                  label: 'Latest rejection',
                  wide: true,
                  cell: ({ topic }) => <LatestRejection topic={topic} />,
                },
                { label: 'Actions', unlabelled: true, cell: buttons },
              ]}
            />
          )}
        </Loaded>
      </Panel>
      {doomed && (
        <DeletionDialog
          title={`Delete ${doomed}?`}
          path={sourcePath(doomed)}
          onClose={() => setDoomed(undefined)}
        >
          The topic stays, and is no longer read. Records that have not been read yet are not delivered.
        </DeletionDialog>
      )}
    </Page>
  );
}
