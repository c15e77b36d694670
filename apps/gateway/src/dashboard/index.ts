import type { Feature } from '#runtime';
import { DashboardFiles } from './files.js';
import { IdentityController } from './identity.controller.js';
import { InsightsController } from './insights.controller.js';
import { PortalLinksController } from './portal-links.controller.js';

export const DASHBOARD: Feature = {
  controllers: [IdentityController, PortalLinksController, InsightsController],
  providers: [DashboardFiles],
};
