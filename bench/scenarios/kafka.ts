import { kafkaFlood } from '../publishers.js';
import type { Scenario } from '../work.js';

export default {
  title: 'From Kafka',
  subscriptions: 1,
  events: 40_000,
  warmUpEvents: 30_000,
  setUp: ({ product }) => kafkaFlood(product),
} satisfies Scenario;
