import { restAtRate } from '../publishers.js';
import type { Scenario } from '../work.js';

export default {
  title: 'Latency at 100 events/s',
  subscriptions: 1,
  events: 1000,
  warmUpEvents: 3000,
  timed: true,
  setUp: ({ product }) => restAtRate(product, 100),
} satisfies Scenario;
