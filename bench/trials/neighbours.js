import { setTimeout as sleep } from 'node:timers/promises';
import { startRegistry } from '../../test/harness/registry.js';
import backlogs from '../neighbours/backlogs.js';
import { startBystander } from '../neighbours/bystander.js';
import decoding from '../neighbours/decoding.js';
import { HeavyTenant } from '../neighbours/heavy-tenant.js';
import publishing from '../neighbours/publishing.js';
import reading from '../neighbours/reading.js';
import routing from '../neighbours/routing.js';
import scripts from '../neighbours/scripts.js';
import sending from '../neighbours/sending.js';
import { Product } from '../product.js';
import { whole } from '../report.js';
import { residentBytes } from '../usage.js';

/** Each has a `title`, may have its own `target`, and may `prepare` and `finish` unmeasured. Its `act` ends once its work has come through. */
export const CASES = {
  ...routing,
  ...decoding,
  ...publishing,
  ...sending,
  ...scripts,
  ...reading,
  ...backlogs,
};

const MIB = 1024 * 1024;
const TARGET = { worstMs: 500, peakMiB: 1024 };
const CALM = { title: 'Nothing', act: () => sleep(5000) };

async function measure(name, scenario, scene) {
  const { product, bystander, signal } = scene;
  const heavy = await new HeavyTenant(product, `heavy-${name}`, signal).start();
  let peakBytes = 0;
  const watch = setInterval(() => (peakBytes = Math.max(peakBytes, residentBytes([product.child]))), 100);
  try {
    await scenario.prepare?.(heavy, scene);
    await bystander.start();
    await sleep(500);
    const startedAt = performance.now();
    const failure = await scenario.act(heavy, scene).then(
      () => undefined,
      (error) => error.message,
    );
    const seconds = (performance.now() - startedAt) / 1000;
    await sleep(500);
    const waited = await bystander.stop();
    const ended = product.hasEnded;
    if (!ended) await scenario.finish?.(heavy);
    return {
      ...waited,
      seconds,
      peakMiB: peakBytes / MIB,
      refusals: heavy.refusals,
      remark: heavy.remark,
      target: { ...TARGET, ...scenario.target },
      failure,
      ended,
    };
  } finally {
    clearInterval(watch);
    heavy.close();
  }
}

function describe({ worstMs, peakMiB, seconds, refusals, remark, failure, ended, missing }) {
  if (ended) return 'the process ended';
  const own = failure ?? `done in ${seconds.toFixed(1)} s${refusals > 0 ? `, ${refusals} refused` : ''}`;
  return `${missing > 0 ? `${missing} never came` : `${whole(worstMs)} ms`}, ${whole(peakMiB)} MiB, ${own}${remark ? `, ${remark}` : ''}`;
}

export default {
  extraSeconds: 900,
  async run({ cases, defer, progress, signal, nodeOptions }) {
    const [{ Kafka }, { createLog }] = await Promise.all([import('#kafka'), import('#logging')]);
    const product = new Product();
    const registry = await startRegistry();
    defer(() => product.stop(), registry.close);
    const settings = { HOOKYARD_PUBLISH_RATE_LIMIT: undefined, HOOKYARD_SCHEMA_REGISTRY_URL: registry.url };
    await product.start({ settings, nodeOptions });
    const bystander = await startBystander(product);
    const kafka = new Kafka({ brokers: [product.broker], clientId: 'bench', log: createLog('error') });
    defer(bystander.close, () => kafka.close());
    const scene = { product, bystander, producer: kafka.producer(), registry, signal };
    await measure('warming', CALM, scene);

    const figures = {};
    const findings = [];
    for (const [name, scenario] of [['calm', CALM], ...cases.map((name) => [name, CASES[name]])]) {
      if (product.hasEnded) break;
      figures[name] = await measure(name, scenario, scene);
      const { target } = figures[name];
      const result = describe(figures[name]);
      progress(`${name}: ${result}`);
      findings.push({
        title: scenario.title,
        result,
        target: `${whole(target.worstMs)} ms, ${whole(target.peakMiB)} MiB`,
      });
    }
    const count = (isFault) => Object.values(figures).filter(isFault).length;
    const faults = {
      missing: count(({ missing }) => missing > 0),
      tooSlow: count(({ worstMs, target }) => worstMs >= target.worstMs),
      tooLarge: count(({ peakMiB, target }) => peakMiB >= target.peakMiB),
      unfinished: count(({ failure }) => failure !== undefined),
      exits: count(({ ended }) => ended),
    };
    return { findings, figures, faults };
  },
};
