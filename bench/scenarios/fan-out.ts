import { restFlood } from '../publishers.js';
import type { Scenario } from '../work.js';

export default {
  title: 'Fan-out to 10',
  subscriptions: 10,
  events: 6000,
  warmUpEvents: 6000,
  setUp: ({ product }) => restFlood(product),
} satisfies Scenario;
