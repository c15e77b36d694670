import type { Feature } from '#runtime';
import { Price2bController } from '../vendors/price2b.controller.js';
import { ProignController } from '../vendors/proign.controller.js';
import { RegenController } from '../vendors/regen.controller.js';
import { DialectsController } from './dialects.controller.js';
import { HandshakesController } from './handshakes.controller.js';
import { ModulesController } from './modules.controller.js';

export const DIALECTS: Feature = {
  controllers: [
    DialectsController,
    ModulesController,
    HandshakesController,
    ProignController,
    RegenController,
    Price2bController,
  ],
  providers: [],
};
