import type { Scenario } from '../work.js';
import fanOut from './fan-out.js';

export default {
  ...fanOut,
  beside: 'fan-out',
  title: 'Fan-out to 10, proign',
  // Ordered like `standard`, so that only the compact body and the signature differ.
  fields: { dialect: 'proign', ordered: true },
} satisfies Scenario;
