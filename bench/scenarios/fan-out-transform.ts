import type { Scenario } from '../work.js';
import fanOut from './fan-out.js';

const transform = `function handler(webhook) {
  const { id, type, data } = webhook.payload;
  webhook.payload = { id, kind: type.toUpperCase(), order: data };
  return webhook;
}`;

export default {
  ...fanOut,
  beside: 'fan-out',
  title: 'Fan-out to 10, transformed',
  needs: 'transformations',
  fields: { transform },
} satisfies Scenario;
