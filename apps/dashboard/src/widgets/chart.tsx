import { Title } from '@mantine/core';
import type { ReactNode } from 'react';
import { CartesianGrid, Legend, Line, LineChart, Tooltip, XAxis, YAxis } from 'recharts';

interface ChartProps {
  title: string;
  unit?: string;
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

/** The chart library is a third of all script, so import this only from a lazy module. */
export function Chart({ title, unit, max, points, lines }: ChartProps): ReactNode {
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
