import { SimpleGrid } from '@mantine/core';
import type { ReactNode } from 'react';
import type { Overview } from '#contracts';
import { Chart } from '../widgets/chart.js';

const TIME = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });

export default function Charts({ overview: { series, step } }: { overview: Overview }): ReactNode {
  const points = series.map(({ at, events, succeeded, failed, dead, rejected }) => ({
    time: TIME.format(new Date(at)),
    Events: events,
    'Succeeded attempts': succeeded,
    'Failed attempts': failed,
    'Given up': dead,
    Rejected: rejected,
  }));
  const each = step === '1m' ? 'a minute' : 'each half hour';
  return (
    <SimpleGrid cols={{ base: 1, md: 2 }}>
      <Chart
        title={`Traffic, ${each}`}
        points={points}
        lines={{ Events: 'var(--busy)', 'Succeeded attempts': 'var(--good)' }}
      />
      <Chart
        title={`Trouble, ${each}`}
        points={points}
        lines={{ 'Failed attempts': 'var(--warn)', 'Given up': 'var(--bad)', Rejected: 'var(--idle)' }}
      />
    </SimpleGrid>
  );
}
