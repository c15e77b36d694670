import { Anchor, Box, Button, Group, Stack, Text, Title } from '@mantine/core';
import { IconAlertTriangle, IconCircleCheck, IconInfoCircle } from '@tabler/icons-react';
import { Fragment, useId, type ReactNode } from 'react';
import { Link } from 'wouter';
import { BRAND } from '../brand/brand.js';
import { asLeft } from '../session/visited.js';
import type { Tone } from './marks.js';

export function To({
  href,
  strong,
  children,
}: {
  href: string;
  strong?: boolean;
  children: ReactNode;
}): ReactNode {
  return (
    <Anchor component={Link} href={href} fw={strong ? 600 : undefined}>
      {children}
    </Anchor>
  );
}

/** A small button that leads to another page. */
export function LinkButton({ href, children }: { href: string; children: ReactNode }): ReactNode {
  return (
    <Button size="xs" variant="default" component={Link} href={href}>
      {children}
    </Button>
  );
}

interface PageProps {
  title: string;
  badge?: ReactNode;
  lead?: ReactNode;
  back?: [href: string, label: string];
  actions?: ReactNode;
  narrow?: boolean;
  children: ReactNode;
}

export function Page({ title, badge, lead, back, actions, narrow, children }: PageProps): ReactNode {
  return (
    <Stack maw={narrow ? '52rem' : '80rem'} mx="auto">
      <title>{`${title} · ${BRAND.name}`}</title>
      <Group justify="space-between" align="flex-end">
        <Stack gap={4} align="flex-start">
          {back && <To href={asLeft(back[0])}>← {back[1]}</To>}
          <Group gap="sm">
            <Title order={1}>{title}</Title>
            {badge}
          </Group>
          {lead && <Box c="dimmed">{lead}</Box>}
        </Stack>
        {actions && <Group gap="xs">{actions}</Group>}
      </Group>
      {children}
    </Stack>
  );
}

interface PanelProps {
  title?: string;
  aside?: ReactNode;
  /** For a table, which brings its own padding. */
  flush?: boolean;
  children: ReactNode;
}

export function Panel({ title, aside, flush, children }: PanelProps): ReactNode {
  const id = useId();
  return (
    <section className="panel" aria-labelledby={title && id}>
      {title && (
        <Group justify="space-between" gap="xs" px="md" pt="md">
          <Title order={2} id={id}>
            {title}
          </Title>
          {aside}
        </Group>
      )}
      <Stack gap={flush ? 0 : 'md'} p={flush ? 0 : 'md'}>
        {children}
      </Stack>
    </section>
  );
}

/** Labelled values. Those with no value are left out. */
export function Facts({ of }: { of: Record<string, ReactNode> }): ReactNode {
  const given = Object.entries(of).filter(([, value]) => Boolean(value) || value === 0);
  return (
    <dl className="facts">
      {given.map(([label, value]) => (
        <Fragment key={label}>
          <dt>{label}</dt>
          <dd>{value}</dd>
        </Fragment>
      ))}
    </dl>
  );
}

interface NoticeProps {
  tone: Tone;
  title: string;
  action?: ReactNode;
  children?: ReactNode;
}

export function Notice({ tone, title, action, children }: NoticeProps): ReactNode {
  const Icon =
    tone === 'good'
      ? IconCircleCheck
      : tone === 'bad' || tone === 'warn'
        ? IconAlertTriangle
        : IconInfoCircle;
  return (
    <Group className="notice" data-tone={tone} role={tone === 'bad' ? 'alert' : 'status'} gap="sm">
      <Group gap="sm" wrap="nowrap" align="flex-start" flex="1 1 16rem">
        <Icon size={20} className="notice-icon" />
        <div>
          <strong>{title}</strong>
          <div>{children}</div>
        </div>
      </Group>
      {action}
    </Group>
  );
}

export function Empty({ title, children }: { title: string; children?: ReactNode }): ReactNode {
  return (
    <Stack align="center" ta="center" gap={6} py="xl" px="md">
      <Text fw={600}>{title}</Text>
      <Box c="dimmed" maw="32rem">
        {children}
      </Box>
    </Stack>
  );
}
