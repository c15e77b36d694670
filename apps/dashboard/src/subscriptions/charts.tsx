import { SimpleGrid } from '@mantine/core';
import type { ReactNode } from 'react';
import type { StatsView } from '#contracts';
import { Chart } from '../widgets/chart.js';

/** A step without attempts is a gap, not a zero. Days are UTC's, as the API counts them. */
export default function Charts({ stats: { series, step } }: { stats: StatsView }): ReactNode {
  const format = new Intl.DateTimeFormat(
    undefined,
    step === '1d' ? { month: 'short', day: 'numeric', timeZone: 'UTC' } : { timeStyle: 'short' },
  );
  const points = series.map(({ at, successRate, latencyMs }) => ({
    time: format.format(new Date(at)),
    'Attempts that succeeded': successRate === null ? null : Math.round(successRate * 1000) / 10,
    Median: latencyMs?.p50,
    '95th percentile': latencyMs?.p95,
  }));
  return (
    <SimpleGrid cols={{ base: 1, md: 2 }}>
      <Chart
        title="Success rate"
        unit="%"
        max={100}
        points={points}
        lines={{ 'Attempts that succeeded': 'var(--good)' }}
      />
      <Chart
        title="Latency"
        unit={'\u00a0ms'}
        points={points}
        lines={{ Median: 'var(--busy)', '95th percentile': 'var(--warn)' }}
      />
    </SimpleGrid>
  );
}
