import type { Feature } from '#runtime';
import { DeadDeliveries } from './dead-deliveries.api.js';
import { Journeys } from './journeys.api.js';
import { RejectedEvents } from './rejected-events.api.js';
import { RejectionsController } from './rejections.controller.js';

export const INSIGHTS: Feature = {
  controllers: [Journeys, DeadDeliveries, RejectedEvents, RejectionsController],
  providers: [],
};
