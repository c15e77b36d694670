import { SvixAccessController } from './access.controller.js';
import { SvixActionsController } from './actions.controller.js';
import { SvixApplicationsController } from './applications.controller.js';
import { SvixEndpointSettingsController } from './endpoint-settings.controller.js';
import { SvixEndpointsController } from './endpoints.controller.js';
import { SvixEventTypesController } from './event-types.controller.js';
import { SvixLogController } from './log.controller.js';
import { SvixPublishingController } from './publishing.controller.js';

export const SVIX_CONTROLLERS = [
  SvixApplicationsController,
  SvixEndpointsController,
  SvixEndpointSettingsController,
  SvixPublishingController,
  SvixLogController,
  SvixActionsController,
  SvixEventTypesController,
  SvixAccessController,
];
