import { Group, SegmentedControl, SimpleGrid } from '@mantine/core';
import { lazy, Suspense, type ReactNode } from 'react';
import type { Overview, OverviewWindow } from '#contracts';
import { counted } from '#values';
import { useApi } from '../api/queries.js';
import { useAddress } from '../widgets/filters.js';
import { Page, Panel, To } from '../widgets/layout.js';
import { Loaded, Loading } from '../widgets/loaded.js';
import { Ago, Aside, Figure, Mono } from '../widgets/marks.js';
import { WorstSubscriptions, WorstTenants } from './worst-off.js';

const Charts = lazy(() => import('./charts.js'));

const WINDOWS: OverviewWindow[] = ['1h', '24h'];

function Figures({ overview: { window, rates, totals, backlog } }: { overview: Overview }): ReactNode {
  const rate = (perSecond: number): string => perSecond.toLocaleString('en', { maximumSignificantDigits: 3 });
  return (
    <SimpleGrid cols={{ base: 2, sm: 4 }}>
      <Figure label="Events a second" value={rate(rates.events)}>
        {counted(totals.events, 'event')} in {window}
      </Figure>
      <Figure label="Attempts a second" value={rate(rates.succeeded + rates.failed)}>
        {totals.failed.toLocaleString()} of {(totals.succeeded + totals.failed).toLocaleString()} failed in{' '}
        {window}
      </Figure>
      <Figure label="Backlog" value={(backlog.estimated ? '≈ ' : '') + backlog.count.toLocaleString()}>
        {backlog.oldestAt ? (
          <>
            oldest queued <Ago time={backlog.oldestAt} />
          </>
        ) : (
          'nothing is waiting'
        )}
      </Figure>
      <Figure label={`Given up in ${window}`} value={totals.dead.toLocaleString()}>
        <To href="/dead-deliveries">See them</To>
      </Figure>
    </SimpleGrid>
  );
}

function Counts({ of }: { of: [name: string, count: number | null][] }): ReactNode {
  return of.map(([name, count]) => (
    <Group key={name} justify="space-between" wrap="nowrap">
      <Mono>{name}</Mono>
      <span className="nowrap">{count?.toLocaleString() ?? 'Unknown'}</span>
    </Group>
  ));
}

function Details({ overview }: { overview: Overview }): ReactNode {
  const { lag, rejections, tenants, subscriptions } = overview;
  return (
    <>
      <Panel title="Activity">
        <Figures overview={overview} />
        <Suspense fallback={<Loading />}>
          <Charts overview={overview} />
        </Suspense>
      </Panel>
      <WorstTenants rows={tenants} />
      <WorstSubscriptions rows={subscriptions} />
      <SimpleGrid cols={{ base: 1, md: 2 }} style={{ alignItems: 'start' }}>
        <Panel title="Records not yet read" aside={<To href="/sources">See the sources</To>}>
          <Counts of={lag.map(({ topic, records }) => [topic, records])} />
        </Panel>
        <Panel title="Rejected records" aside={<To href="/rejected-events">See them all</To>}>
          <Counts of={rejections.map(({ code, count }) => [code, count])} />
          {rejections.length === 0 && <Aside>None in this period.</Aside>}
        </Panel>
      </SimpleGrid>
    </>
  );
}

export function OverviewPage(): ReactNode {
  const [address, change] = useAddress('window');
  const window = WINDOWS.find((each) => each === address.window) ?? '1h';
  const query = useApi<Overview>(`/overview?window=${window}`, { refetchInterval: 5000 });
  const periods = (
    <SegmentedControl
      size="xs"
      aria-label="Period"
      data={WINDOWS}
      value={window}
      onChange={(window) => change({ window })}
    />
  );
  return (
    <Page title="Overview" lead="How the whole installation is doing." actions={periods}>
      <Loaded query={query}>{(overview) => <Details overview={overview} />}</Loaded>
    </Page>
  );
}
