import {
  IconActivity,
  IconBan,
  IconBolt,
  IconBook2,
  IconBuildingStore,
  IconChartBar,
  IconFileSettings,
  IconHistory,
  IconKey,
  IconLanguage,
  IconMailX,
  IconPlugConnected,
  IconSearch,
  IconSend,
  IconStack2,
  IconUsers,
  IconWebhook,
  type Icon,
} from '@tabler/icons-react';
import type { ComponentType } from 'react';
import { CatalogPage } from '../catalog/catalog-page.js';
import { DeliveriesPage } from '../deliveries/deliveries-page.js';
import { DeliveryPage } from '../deliveries/delivery-page.js';
import { EventsPage } from '../events/events-page.js';
import { JourneyPage } from '../events/journey-page.js';
import { AccessPage } from '../operator/access-page.js';
import { DeadDeliveriesPage } from '../operator/dead-deliveries-page.js';
import { DialectsPage } from '../operator/dialects-page.js';
import { PlansPage } from '../operator/plans-page.js';
import { RejectedEventsPage } from '../operator/rejected-events-page.js';
import { TenantsPage } from '../operator/tenants-page.js';
import { OverviewPage } from '../overview/overview-page.js';
import { useIdentity, useMay, type Right } from '../session/session.js';
import { EditSourcePage, NewSourcePage } from '../sources/editor-page.js';
import { SourcesPage } from '../sources/sources-page.js';
import { EditSubscriptionPage, NewSubscriptionPage } from '../subscriptions/form/form-pages.js';
import { SubscriptionPage } from '../subscriptions/subscription-page.js';
import { SubscriptionsPage } from '../subscriptions/subscriptions-page.js';
import { TransformPage } from '../subscriptions/transform/transform-page.js';
import { AuditPage } from '../team/audit-page.js';
import { ConfigurationPage } from '../team/configuration-page.js';
import { SearchPage } from '../team/search-page.js';
import { TeamPage } from '../team/team-page.js';
import { UsagePage } from '../team/usage-page.js';

export interface PageEntry {
  path: string;
  Shown: ComponentType;
  /** An operator needs one of these. */
  rights: Right[];
  /** If it is in the navigation. */
  link?: [label: string, icon: Icon];
  /** Partners have it too. */
  isShared?: boolean;
}

const ofTenant = (path: string, Shown: ComponentType, link?: PageEntry['link']): PageEntry => ({
  path,
  Shown,
  link,
  rights: ['view'],
  isShared: true,
});

/** Their paths follow the tenant's. */
const OF_TENANT: PageEntry[] = [
  ofTenant('/subscriptions', SubscriptionsPage, ['Subscriptions', IconWebhook]),
  ofTenant('/subscriptions/new', NewSubscriptionPage),
  ofTenant('/subscriptions/:id', SubscriptionPage),
  ofTenant('/subscriptions/:id/edit', EditSubscriptionPage),
  ofTenant('/subscriptions/:id/transform', TransformPage),
  ofTenant('/deliveries', DeliveriesPage, ['Deliveries', IconSend]),
  ofTenant('/deliveries/:id', DeliveryPage),
  ofTenant('/events', EventsPage, ['Events', IconBolt]),
  ofTenant('/events/journey', JourneyPage),
  {
    path: '/access',
    Shown: AccessPage,
    rights: ['view', 'configure'],
    link: ['Settings and access', IconKey],
  },
];

// prettier-ignore
const GENERAL: PageEntry[] = [
  { path: '/overview', Shown: OverviewPage, rights: ['view all'], link: ['Overview', IconActivity] },
  { path: '/tenants', Shown: TenantsPage, rights: ['view', 'configure'], link: ['Tenants', IconBuildingStore] },
    { path: '/plans', Shown: PlansPage, rights: ['view', 'configure'], link: ['Plans', IconStack2] },
  { path: '/subscriptions', Shown: SearchPage, rights: ['view'], link: ['Find subscriptions', IconSearch] },
  { path: '/catalog', Shown: CatalogPage, rights: ['view', 'edit', 'configure'], link: ['Event catalog', IconBook2], isShared: true },
  { path: '/sources', Shown: SourcesPage, rights: ['view all', 'configure all'], link: ['Sources', IconPlugConnected] },
  { path: '/sources/new', Shown: NewSourcePage, rights: ['configure all'] },
  { path: '/sources/edit', Shown: EditSourcePage, rights: ['configure all'] },
  { path: '/dialects', Shown: DialectsPage, rights: ['view', 'configure'], link: ['Dialects', IconLanguage] },
  { path: '/dead-deliveries', Shown: DeadDeliveriesPage, rights: ['view'], link: ['Dead deliveries', IconMailX] },
  { path: '/rejected-events', Shown: RejectedEventsPage, rights: ['view all'], link: ['Rejected events', IconBan] },
  { path: '/usage', Shown: UsagePage, rights: ['view'], link: ['Usage', IconChartBar], isShared: true },
  { path: '/audit', Shown: AuditPage, rights: ['admin'], link: ['Audit log', IconHistory], isShared: true },
  { path: '/configuration', Shown: ConfigurationPage, rights: ['configure all'], link: ['Configuration', IconFileSettings] },
  { path: '/team', Shown: TeamPage, rights: ['admin all'], link: ['Keys and people', IconUsers] },
];

/** Those that the user may open. */
export function usePages(): { general: PageEntry[]; ofTenant: PageEntry[] } {
  const [{ tenant }, may] = [useIdentity(), useMay()];
  const isOpen = ({ rights, isShared }: PageEntry): boolean => (tenant ? isShared === true : may(...rights));
  return { general: GENERAL.filter(isOpen), ofTenant: OF_TENANT.filter(isOpen) };
}
