import type { Feature } from '#runtime';
import { DialectsController } from './dialects.controller.js';
import { ModulesController } from './modules.controller.js';

export const DIALECTS: Feature = { controllers: [DialectsController, ModulesController], providers: [] };
