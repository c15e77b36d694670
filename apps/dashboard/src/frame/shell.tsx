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
import { IconLogout, IconMoon, IconSun, type Icon } from '@tabler/icons-react';
import { useRef, type ReactNode } from 'react';
import { Link, useLocation, useRoute } from 'wouter';
import { request } from '../api/client.js';
import { setCredential } from '../api/credential.js';
import { useChange } from '../api/queries.js';
import { BRAND } from '../brand/brand.js';
import { tenantPath, useIdentity, useMay } from '../session/session.js';
import { Pill } from '../widgets/marks.js';
import { usePages, type PageEntry } from './pages.js';

function Links({
  title,
  base = '',
  entries,
}: {
  title?: string;
  base?: string;
  entries: PageEntry[];
}): ReactNode {
  const [location] = useLocation();
  return (
    <>
      {title && (
        <Text size="xs" fw={600} c="dimmed" px="sm" pt="sm" pb={4}>
          {title}
        </Text>
      )}
      {entries.map(({ path, link }) => {
        if (!link) return null;
        const [label, Icon] = link;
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
  const { general, ofTenant } = usePages();
  const opened = useRoute<{ tenant: string }>('/tenants/:tenant/*')[1]?.tenant;
  return tenant ? (
    <>
      <Links base={tenantPath(tenant.id)} entries={ofTenant} />
      <Links entries={general} />
    </>
  ) : (
    <>
      <Links title="Operator" entries={general} />
      {opened && <Links title={`Tenant ${opened}`} base={tenantPath(opened)} entries={ofTenant} />}
    </>
  );
}

function Tools(): ReactNode {
  const { kind, name, tenant, permissions } = useIdentity();
  const isViewer = !useMay()('configure', 'erase') && !permissions.includes('edit');
  const { setColorScheme } = useMantineColorScheme();
  const other = useComputedColorScheme() === 'dark' ? 'light' : 'dark';
  const [, navigate] = useLocation();
  const leave = (): void => {
    setCredential(null);
    navigate('/');
  };
  const ending = useChange(() => request('POST', '/me/sign-out'), leave, { leaves: true });
  const signOut = kind === 'user' ? () => ending.mutate() : leave;
  const button = (label: string, Icon: Icon, onClick: () => void): ReactNode => (
    <ActionIcon variant="default" size="lg" aria-label={label} title={label} onClick={onClick}>
      <Icon size={18} />
    </ActionIcon>
  );
  return (
    <Group gap="xs" wrap="nowrap" ml="auto">
      {name && !tenant && (
        <Text size="sm" c="dimmed" visibleFrom="sm" truncate>
          {name}
        </Text>
      )}
      {ending.error && <Pill tone="bad">Still signed in. Try again</Pill>}
      {isViewer && <Pill tone="idle">View only</Pill>}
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
      <AppShell.Navbar p="xs" style={{ overflowY: 'auto' }} inert={narrow && !menuOpen} onClick={menu.close}>
        <Navigation />
      </AppShell.Navbar>
      <AppShell.Main ref={main} tabIndex={-1}>
        {children}
      </AppShell.Main>
    </AppShell>
  );
}
