import type { ConsumerSpec } from '#kafka-transport';
import type { Topics } from '#topics';
import { REJECTIONS } from './rejections.controller.js';

export function insightConsumers(topics: Topics): ConsumerSpec[] {
  return [{ pattern: REJECTIONS, group: topics.named('rejections'), topics: [topics.rejected] }];
}
