import type { NewOperatorKey } from '#client';
import { startRounds } from '../measure.js';
import type { Product } from '../product.js';
import single from '../scenarios/single.js';
import { median } from '../statistics.js';
import { measured } from '../usage.js';
import type { Scenario, Trial } from '../work.js';
import { TENANT } from '../workload.js';

const EVENTS = 8000;

export default {
  async run({ main, runs, scale, seed, defer }) {
    let product!: Product;
    const setUp: Scenario['setUp'] = (given) => single.setUp(({ product } = given));
    const { round, faults } = await startRounds({ ...single, setUp }, { main, scale, seed, defer });
    // The one that matches comes last in each list.
    const others = Array.from({ length: 19 }, (_, n) => `other${n}`);
    const terms = {
      name: 'bench',
      permissions: ['publish'],
      tenants: [...others, TENANT],
      eventTypes: [...others, 'order.*'],
    };
    const keys = [
      product.adminKey,
      (await product.callApi<NewOperatorKey>('POST', 'operator-keys', terms)).key,
    ];

    const ratios: number[] = [];
    for (let pass = 0; pass <= 2 * runs; pass++) {
      const costs: number[] = [];
      for (const which of pass % 2 ? [0, 1] : [1, 0]) {
        product.publishingKey = keys[which]!;
        costs[which] = measured(await round(EVENTS)).cpuUs.node;
      }
      if (pass > 0) ratios.push(costs[1]! / costs[0]!);
    }
    const title = "Node's CPU for an event with a narrowed key, against the admin key";
    const finding = { title, result: `${median(ratios).toFixed(2)} times`, target: 'under 1.05' };
    return { findings: [finding], measures: { [title]: median(ratios) }, figures: { ratios }, faults };
  },
} satisfies Trial;
