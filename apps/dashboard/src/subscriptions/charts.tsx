import { SimpleGrid, Title } from '@mantine/core';
import type { ReactNode } from 'react';
import { CartesianGrid, Legend, Line, LineChart, Tooltip, XAxis, YAxis } from 'recharts';
import type { StatsView } from '#rpc';

interface ChartProps {
  title: string;
  unit: string;
  max?: number;
  points: object[];
  /** Colours, by the name of the value in each point. */
  lines: Record<string, string>;
}

const AXIS = {
  tick: { fontSize: 11, fill: 'var(--mantine-color-dimmed)' },
  tickLine: false,
  axisLine: false,
};
const TOOLTIP = { background: 'var(--mantine-color-body)', border: '1px solid var(--line)', borderRadius: 8 };

function Chart({ title, unit, max, points, lines }: ChartProps): ReactNode {
  return (
    <div>
      <Title order={3}>{title}</Title>
      <LineChart
        responsive
        width="100%"
        height={190}
        data={points}
        aria-label={`${title} over time`}
        margin={{ top: 12, right: 16 }}
      >
        <CartesianGrid vertical={false} stroke="var(--line)" />
        <XAxis dataKey="time" minTickGap={32} {...AXIS} />
        <YAxis width="auto" unit={unit} domain={[0, max ?? 'auto']} allowDecimals={false} {...AXIS} />
        <Tooltip contentStyle={TOOLTIP} isAnimationActive={false} />
        <Legend iconType="plainline" wrapperStyle={{ fontSize: 12 }} />
        {Object.entries(lines).map(([name, colour]) => (
          <Line
            key={name}
            dataKey={name}
            unit={unit}
            stroke={colour}
            strokeWidth={2}
            dot={{ r: 1.5, fill: colour }}
            isAnimationActive={false}
          />
        ))}
      </LineChart>
    </div>
  );
}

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
