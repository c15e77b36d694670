import { SegmentedControl, SimpleGrid } from '@mantine/core';
import { lazy, Suspense, type ReactNode } from 'react';
import type { StatsView, StatsWindow } from '#contracts';
import { counted } from '#values';
import { SLOWLY, useApi } from '../api/queries.js';
import { useAddress } from '../widgets/filters.js';
import { Panel } from '../widgets/layout.js';
import { Loaded, Loading } from '../widgets/loaded.js';
import { Ago, Figure } from '../widgets/marks.js';

const Charts = lazy(() => import('./charts.js'));

const WINDOWS: StatsWindow[] = ['1h', '24h', '7d', '30d'];

function Figures({ stats: { totals, backlog } }: { stats: StatsView }): ReactNode {
  const { successRate, latencyMs, attempts, dead } = totals;
  return (
    <SimpleGrid cols={{ base: 2, sm: 4 }}>
      {/* Rounded down, so that a failure never hides in 100%. */}
      <Figure
        label="Success rate"
        value={successRate === null ? '–' : `${Math.floor(successRate * 1000 + 1e-9) / 10}%`}
      >
        of {counted(attempts, 'attempt')}
      </Figure>
      <Figure label="Median latency" value={latencyMs ? `${latencyMs.p50} ms` : '–'}>
        {latencyMs && `95th percentile ${latencyMs.p95} ms`}
      </Figure>
      <Figure label="Dead" value={dead.toLocaleString()}>
        given up in this period
      </Figure>
      <Figure label="Backlog" value={backlog.count.toLocaleString() + (backlog.capped ? '+' : '')}>
        {backlog.oldestAt ? (
          <>
            oldest queued <Ago time={backlog.oldestAt} />
          </>
        ) : (
          'nothing is waiting'
        )}
      </Figure>
    </SimpleGrid>
  );
}

export function Activity({ path }: { path: string }): ReactNode {
  const [address, change] = useAddress('window');
  const window = WINDOWS.find((each) => each === address.window) ?? '24h';
  const query = useApi<StatsView>(`${path}/stats?window=${window}`, SLOWLY);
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
    <Panel title="Activity" aside={periods}>
      <Loaded query={query}>
        {(stats) => (
          <>
            <Figures stats={stats} />
            {stats.totals.attempts > 0 && (
              <Suspense fallback={<Loading />}>
                <Charts stats={stats} />
              </Suspense>
            )}
          </>
        )}
      </Loaded>
    </Panel>
  );
}
