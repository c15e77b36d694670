import { restFlood } from '../publishers.js';

export default {
  title: 'Fan-out to 10',
  target: '0.38 L',
  subscriptions: 10,
  events: 5000,
  warmUpEvents: 2000,
  setUp: ({ product }) => restFlood(product),
};
