import {
  ActionIcon,
  Anchor,
  AppShell,
  Burger,
  Group,
  NavLink,
  Text,
  useComputedColorScheme,
  useMantineColorScheme,
} from '@mantine/core';
import { useDidUpdate, useDisclosure, useMediaQuery } from '@mantine/hooks';
import {
  IconActivity,
  IconBan,
  IconBolt,
  IconBook2,
  IconBuildingStore,
  IconKey,
  IconLanguage,
  IconLogout,
  IconMailX,
  IconPlugConnected,
  IconMoon,
  IconSend,
  IconSun,
  IconWebhook,
  type Icon,
} from '@tabler/icons-react';
import { useRef, type ReactNode } from 'react';
import { Link, useLocation, useRoute } from 'wouter';
import { setCredential } from '../api/credential.js';
import { Pill } from '../widgets/marks.js';
import { BRAND } from '../brand/brand.js';
import { tenantPath, useIdentity } from '../session/session.js';

type Entry = [path: string, label: string, icon: Icon];

const OF_TENANT: Entry[] = [
  ['/subscriptions', 'Subscriptions', IconWebhook],
  ['/deliveries', 'Deliveries', IconSend],
  ['/events', 'Events', IconBolt],
];
const ACCESS: Entry = ['/access', 'Settings and access', IconKey];
const CATALOG: Entry = ['/catalog', 'Event catalog', IconBook2];
const OF_OPERATOR: Entry[] = [
  ['/overview', 'Overview', IconActivity],
  ['/tenants', 'Tenants', IconBuildingStore],
  CATALOG,
  ['/sources', 'Sources', IconPlugConnected],
  ['/dialects', 'Dialects', IconLanguage],
  ['/dead-deliveries', 'Dead deliveries', IconMailX],
  ['/rejected-events', 'Rejected events', IconBan],
];

function Links({
  title,
  base = '',
  entries,
}: {
  title?: string;
  base?: string;
  entries: Entry[];
}): ReactNode {
  const [location] = useLocation();
  return (
    <>
      {title && (
        <Text size="xs" fw={600} c="dimmed" px="sm" pt="sm" pb={4}>
          {title}
        </Text>
      )}
      {entries.map(([path, label, Icon]) => {
        const href = base + path;
        const active = location === href || (base !== '' && location.startsWith(`${href}/`));
        return (
          <NavLink
            key={href}
            component={Link}
            href={href}
            label={label}
            leftSection={<Icon size={18} />}
            active={active}
            aria-current={active ? 'page' : undefined}
            bdrs="md"
          />
        );
      })}
    </>
  );
}

function Navigation(): ReactNode {
  const { tenant } = useIdentity();
  const opened = useRoute<{ tenant: string }>('/tenants/:tenant/*')[1]?.tenant;
  return tenant ? (
    <>
      <Links base={tenantPath(tenant.id)} entries={OF_TENANT} />
      <Links entries={[CATALOG]} />
    </>
  ) : (
    <>
      <Links title="Operator" entries={OF_OPERATOR} />
      {opened && (
        <Links title={`Tenant ${opened}`} base={tenantPath(opened)} entries={[...OF_TENANT, ACCESS]} />
      )}
    </>
  );
}

function Tools(): ReactNode {
  const { permissions } = useIdentity();
  const { setColorScheme } = useMantineColorScheme();
  const other = useComputedColorScheme() === 'dark' ? 'light' : 'dark';
  const [, navigate] = useLocation();
  const signOut = (): void => {
    setCredential(null);
    navigate('/');
  };
  const button = (label: string, Icon: Icon, onClick: () => void): ReactNode => (
    <ActionIcon variant="default" size="lg" aria-label={label} title={label} onClick={onClick}>
      <Icon size={18} />
    </ActionIcon>
  );
  return (
    <Group gap="xs" wrap="nowrap" ml="auto">
      {!permissions.includes('edit') && <Pill tone="idle">View only</Pill>}
      {button(`Use the ${other} theme`, other === 'dark' ? IconMoon : IconSun, () => setColorScheme(other))}
      {button('Sign out', IconLogout, signOut)}
    </Group>
  );
}

export function Shell({ children }: { children: ReactNode }): ReactNode {
  const { tenant } = useIdentity();
  const [location] = useLocation();
  const [menuOpen, menu] = useDisclosure();
  const narrow = useMediaQuery('(width < 48em)');
  const main = useRef<HTMLElement>(null);
  // As on a page load: the view starts at the top, and so does the keyboard.
  useDidUpdate(() => {
    menu.close();
    scrollTo(0, 0);
    main.current?.focus({ preventScroll: true });
  }, [location]);

  return (
    <AppShell
      header={{ height: 56 }}
      navbar={{ width: 216, breakpoint: 'sm', collapsed: { mobile: !menuOpen } }}
      padding={{ base: 'sm', sm: 'xl' }}
    >
      <AppShell.Header>
        <Anchor component="button" className="skip-link" onClick={() => main.current?.focus()}>
          Skip to content
        </Anchor>
        <Group h="100%" px="md" gap="sm" wrap="nowrap">
          <Burger
            opened={menuOpen}
            onClick={menu.toggle}
            hiddenFrom="sm"
            size="sm"
            aria-label="Menu"
            aria-expanded={menuOpen}
          />
          <img className="logo" src={BRAND.logo} alt="" height={28} />
          <Text fw={600} truncate>
            {BRAND.name}
            {tenant && (
              <Text span c="dimmed" fw={400}>
                {` · ${tenant.name ?? tenant.id}`}
              </Text>
            )}
          </Text>
          <Tools />
        </Group>
      </AppShell.Header>
      <AppShell.Navbar p="xs" inert={narrow && !menuOpen} onClick={menu.close}>
        <Navigation />
      </AppShell.Navbar>
      <AppShell.Main ref={main} tabIndex={-1}>
        {children}
      </AppShell.Main>
    </AppShell>
  );
}
