import type { Delivery, Page } from '#client';
import { buildOf, commitOf, mainOf } from '../../test/releases/builds.js';
import { Release } from '../../test/releases/releases.js';
import { addPeriod, copyLog } from '../growth/copies.js';
import { prepareRounds } from '../measure.js';
import { Product } from '../product.js';
import { startReceiver } from '../receiver/receiver.js';
import { whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import type { Faults } from '../faults.js';
import type { Finding, Trial } from '../work.js';

const COPIES = 50;
const AGE_MS = 2 * 86_400_000;

/** The log's tables depend on the release. */
async function growLog(product: Product): Promise<void> {
  const startsAt = Date.now() - AGE_MS;
  const hasPeriods = (await product.sql(`SELECT FROM pg_tables WHERE tablename = 'log_periods'`)).length > 0;
  if (!hasPeriods) return copyLog(product, ['events', 'finished', 'attempts'], COPIES, startsAt);
  await addPeriod(product, COPIES, startsAt);
  await copyLog(product, ['event_log', 'event_ids', 'delivery_log'], COPIES, startsAt);
}

export default {
  extraSeconds: 900,
  incomparable: 'it is itself a change from one commit to another',
  async run({ main, scale, seed, defer }) {
    const receiver = await startReceiver();
    defer(() => receiver.close());
    const findings: Finding[] = [];
    const measures: Record<string, number> = {};
    let faults!: Faults;
    for (const { name, commit } of Release.all()) {
      const product = new Product(mainOf(buildOf(commitOf(commit))));
      defer(() => product.stop());
      await product.start({ settings: { HOOKYARD_PURGE_INTERVAL: '1s' } });
      const { round, close, ...rounds } = await prepareRounds(fanOut, { product, receiver, scale, seed });
      faults = rounds.faults;
      defer(close);
      const { deliveries } = await round(fanOut.events);
      await growLog(product);

      product.main = main;
      await product.interruptAt("the log's events, step 2");
      const startSeconds = await product.restart();
      const { id } = (await product.call<Page<Delivery>>('GET', '/deliveries?limit=1')).data[0]!;
      const seconds = (measures[`from ${name}, s`] = startSeconds + (await round(1)).seconds);
      await product.call('GET', `/deliveries/${id}`);
      await product.stop();
      const title = `From the start on ${name}'s log of ${whole(deliveries * COPIES)}, after a killed run, to the first delivery`;
      findings.push({ title, result: `${seconds.toFixed(1)} s`, target: '60 s' });
      if (Object.values(faults).some(Boolean)) break;
    }
    return { findings, measures, figures: measures, faults };
  },
} satisfies Trial;
