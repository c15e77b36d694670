import { randomUUID } from 'node:crypto';
import { restFlood } from '../publishers.js';
import type { Scenario } from '../work.js';
import single from './single.js';

export default {
  ...single,
  title: 'One event a request, each with an Idempotency-Key',
  setUp: ({ product }) => restFlood(product, { headers: () => ({ 'idempotency-key': randomUUID() }) }),
} satisfies Scenario;
