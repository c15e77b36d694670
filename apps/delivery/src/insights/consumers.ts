import type { ConsumerSpec } from '#kafka-transport';
import type { Topics } from '#topics';

export const insightConsumers: (topics: Topics) => ConsumerSpec[] = () => [];
