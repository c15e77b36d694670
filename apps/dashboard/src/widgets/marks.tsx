import { Text } from '@mantine/core';
import { useSyncExternalStore, type ReactNode } from 'react';
import type { HealthView } from '#contracts';
import type { EventType } from '#directory';
import { fullTime, relativeTime } from '../words/time.js';

export type Tone = 'good' | 'warn' | 'bad' | 'busy' | 'idle';

const TONES: Record<HealthView['status'] | EventType['status'], Tone> = {
  healthy: 'good',
  degraded: 'warn',
  unhealthy: 'bad',
  disabled: 'idle',
  active: 'good',
  planned: 'busy',
  deprecated: 'warn',
};

export function Pill({ tone, children }: { tone: Tone; children: ReactNode }): ReactNode {
  return (
    <span className="pill" data-tone={tone}>
      {children}
    </span>
  );
}

export function Status({ of }: { of: keyof typeof TONES }): ReactNode {
  return <Pill tone={TONES[of]}>{of}</Pill>;
}

export function Mono({ children }: { children: ReactNode }): ReactNode {
  return <span className="mono">{children}</span>;
}

/** A second, quieter line. */
export function Aside({ children }: { children: ReactNode }): ReactNode {
  return (
    <Text component="div" size="xs" c="dimmed">
      {children}
    </Text>
  );
}

const TICK_MS = 5000;

function onTick(listener: () => void): () => void {
  const timer = setInterval(listener, TICK_MS);
  return () => clearInterval(timer);
}

/** "5 min ago", kept current, with the full time on hover. */
export function Ago({ time }: { time: string | null | undefined }): ReactNode {
  useSyncExternalStore(onTick, () => Math.floor(Date.now() / TICK_MS));
  if (!time) return '–';
  return (
    <time className="nowrap" dateTime={time} title={fullTime(time)}>
      {relativeTime(time, Date.now())}
    </time>
  );
}

export function Moment({ time }: { time: string }): ReactNode {
  return (
    <time className="nowrap" dateTime={time} title={time}>
      {fullTime(time)}
    </time>
  );
}

export function Figure({
  label,
  value,
  children,
}: {
  label: string;
  value: string;
  children: ReactNode;
}): ReactNode {
  return (
    <div>
      <Aside>{label}</Aside>
      <Text fz="1.5rem" fw={600} lh={1.3}>
        {value}
      </Text>
      <Aside>{children}</Aside>
    </div>
  );
}
