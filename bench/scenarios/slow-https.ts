import { restFlood } from '../publishers.js';
import type { Scenario } from '../work.js';

export default {
  title: '1,000 HTTPS receivers that take 200 ms',
  subscriptions: 1000,
  events: 40,
  warmUpEvents: 20,
  slowHttpsMs: 200,
  settings: { HOOKYARD_MAX_SUBSCRIPTIONS: '1000' },
  setUp: ({ product }) => restFlood(product),
} satisfies Scenario;
