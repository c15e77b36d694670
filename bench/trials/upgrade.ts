import type { Delivery, Page } from '#client';
import { buildOf, commitOf, mainOf } from '../../test/releases/builds.js';
import { Release } from '../../test/releases/releases.js';
import { copyLog } from '../growth/copies.js';
import { prepareRounds } from '../measure.js';
import { Product } from '../product.js';
import { startReceiver } from '../receiver/receiver.js';
import { whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import type { Trial } from '../work.js';

const COPIES = 50;
const AGE_MS = 2 * 86_400_000;

export default {
  extraSeconds: 600,
  incomparable: 'it is itself a change from one commit to another',
  async run({ main, scale, seed, defer }) {
    const product = new Product(mainOf(buildOf(commitOf(Release.all().at(-1)!.commit))));
    const receiver = await startReceiver();
    defer(
      () => product.stop(),
      () => receiver.close(),
    );
    await product.start({ settings: { HOOKYARD_PURGE_INTERVAL: '1s' } });
    const { round, faults, close } = await prepareRounds(fanOut, { product, receiver, scale, seed });
    defer(close);
    const { deliveries } = await round(fanOut.events);
    await copyLog(product, ['events', 'finished', 'attempts'], COPIES, Date.now() - AGE_MS);

    const stoppedAt = performance.now();
    product.main = main;
    await product.restart();
    const { id } = (await product.call<Page<Delivery>>('GET', '/deliveries?limit=1')).data[0]!;
    const seconds = (performance.now() - stoppedAt) / 1000 + (await round(1)).seconds;

    await product.call('GET', `/deliveries/${id}`);

    const title = `The pause while a log of ${whole(deliveries * COPIES)} is upgraded, with the servers' restart`;
    return {
      findings: [{ title, result: `${seconds.toFixed(1)} s`, target: '15 s' }],
      measures: { 'pause, s': seconds },
      figures: { seconds },
      faults,
    };
  },
} satisfies Trial;
