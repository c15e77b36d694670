import { restFlood } from '../publishers.js';
import type { Scenario } from '../work.js';

export default {
  title: 'One event a request',
  subscriptions: 1,
  events: 20_000,
  warmUpEvents: 20_000,
  setUp: ({ product }) => restFlood(product),
} satisfies Scenario;
