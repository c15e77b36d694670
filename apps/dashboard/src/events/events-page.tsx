import { Stack } from '@mantine/core';
import { useQuery } from '@tanstack/react-query';
import type { ReactNode } from 'react';
import type { EventView, Page as Listing } from '#contracts';
import { LANGUAGES } from '#dialects';
import { Problem, request, withQuery } from '../api/client.js';
import { LIVE, useApi } from '../api/queries.js';
import { eventPath, journeyPath } from '../session/paths.js';
import { useIdentity, useTenant } from '../session/session.js';
import {
  FilterBar,
  filtersInWords,
  PeriodFilter,
  Search,
  TextFilter,
  useAddress,
} from '../widgets/filters.js';
import { Empty, Page, Panel, To } from '../widgets/layout.js';
import { Loaded } from '../widgets/loaded.js';
import { Moment, Mono } from '../widgets/marks.js';
import { Program } from '../widgets/program.js';
import { LogPanel, Rows } from '../widgets/rows.js';

const NO_MATCH = (
  <Empty title="No event matches">
    Keys, subjects and ids must match exactly, and pass the other filters. An event that is not here was never
    published for you, or is older than the log.
  </Empty>
);

function EventRows({ rows, empty }: { rows: EventView[]; empty: ReactNode }): ReactNode {
  const { base } = useTenant();
  return (
    <Rows
      label="Events"
      rows={rows}
      keyOf={(row) => row.id}
      empty={empty}
      columns={[
        {
          label: 'Event',
          cell: (row) => (
            <To href={journeyPath(base, row.id)} strong>
              {row.type}
            </To>
          ),
        },
        { label: 'Key', cell: (row) => <Mono>{row.key ?? '–'}</Mono> },
        { label: 'Module', cell: (row) => row.module ?? '–' },
        { label: 'Received', cell: (row) => <Moment time={row.receivedAt} /> },
        { label: 'Id', wide: true, cell: (row) => <Mono>{row.id}</Mono> },
      ]}
    />
  );
}

/** A search that is no event's key or subject may be an event's id. */
function EventById({ id }: { id: string }): ReactNode {
  const path = eventPath(useTenant().base, id);
  const queryFn = async (): Promise<EventView[]> => {
    try {
      const event = await request<EventView>('GET', path);
      return event.id === id ? [event] : [];
    } catch (error) {
      if (error instanceof Problem && error.status === 404) return [];
      throw error;
    }
  };
  return (
    <Loaded query={useQuery({ queryKey: [path, 'search'], queryFn })}>
      {(rows) => <EventRows rows={rows} empty={NO_MATCH} />}
    </Loaded>
  );
}

function HowToPublish({ base }: { base: string }): ReactNode {
  const variables = `HOOKYARD_URL=${location.origin} HOOKYARD_TENANT=${decodeURIComponent(base.split('/').at(-1)!)} HOOKYARD_API_KEY=…`;
  return (
    <Panel title="Publishing">
      <details>
        <summary>A sample producer</summary>
        <Stack gap={6}>
          <Program
            role="producer"
            variables={variables}
            textIn={(language) => LANGUAGES[language].producer}
          />
        </Stack>
      </details>
    </Panel>
  );
}

export function EventsPage(): ReactNode {
  const { base } = useTenant();
  const { permissions } = useIdentity();
  const [address, change] = useAddress('q', 'type', 'since', 'until');
  const { q, ...filters } = address;
  const withKey = useApi<Listing<EventView>>(withQuery(`${base}/events`, { key: q, limit: 1 }), {
    enabled: !!q,
  });
  const by = q && withKey.data?.data.length === 0 ? 'subject' : 'key';
  const query = useApi<Listing<EventView>>(withQuery(`${base}/events`, { ...filters, [by]: q }), LIVE);
  const filtered = filtersInWords(address);
  const empty = filtered ? (
    <Empty title="No event matches">{filtered}</Empty>
  ) : (
    <Empty title="No events yet">They appear here as they are published.</Empty>
  );
  return (
    <Page
      title="Events"
      lead="Everything that happened, sent or not. Open one to see where it went, and why."
    >
      <FilterBar>
        <Search placeholder="Key, subject or event id" />
        <TextFilter
          label="Event type"
          placeholder="Any"
          value={address.type}
          onChange={(type) => change({ type })}
        />
        <PeriodFilter since={address.since} until={address.until} onChange={change} />
      </FilterBar>
      <LogPanel query={query}>
        {(rows) => <EventRows rows={rows} empty={q ? <EventById id={q} /> : empty} />}
      </LogPanel>
      {permissions.includes('publish') && <HowToPublish base={base} />}
    </Page>
  );
}
