import { setTimeout as sleep } from 'node:timers/promises';
import audiences from '../neighbours/audiences.js';
import backlogs from '../neighbours/backlogs.js';
import { startBystander, type Bystander } from '../neighbours/bystander.js';
import type { Case, Cases, Scene, Target } from '../neighbours/case.js';
import decoding from '../neighbours/decoding.js';
import { HeavyTenant } from '../neighbours/heavy-tenant.js';
import expanding from '../neighbours/expanding.js';
import routes from '../neighbours/routes.js';
import publishing from '../neighbours/publishing.js';
import reading from '../neighbours/reading.js';
import routing from '../neighbours/routing.js';
import scripts from '../neighbours/scripts.js';
import sending from '../neighbours/sending.js';
import { Product } from '../product.js';
import { startRegistry } from '../registry.js';
import { whole } from '../report.js';
import { residentBytes } from '../usage.js';
import type { Finding, Trial } from '../work.js';

export const CASES: Cases = {
  ...routing,
  ...decoding,
  ...publishing,
  ...sending,
  ...scripts,
  ...reading,
  ...backlogs,
  ...expanding,
  ...audiences,
  ...routes,
};

const MIB = 1024 * 1024;
const TARGET: Target = { worstMs: 500, peakMiB: 1024 };
/** What Node gives itself under the chart's memory limit. */
const HEAP_CAP = '--max-old-space-size=512';
const CALM: Case = { title: 'Nothing', act: () => sleep(5000) };

interface Stage extends Scene {
  product: Product;
  bystander: Bystander;
  signal: AbortSignal;
}

type Figures = Awaited<ReturnType<typeof measure>>;

async function measure(name: string, scenario: Case, scene: Stage) {
  const { product, bystander, signal } = scene;
  const heavy = await new HeavyTenant(product, `heavy-${name}`, signal).start();
  let peakBytes = 0;
  const watch = setInterval(() => (peakBytes = Math.max(peakBytes, residentBytes([product.child]))), 100);
  try {
    const prepared = await scenario.prepare?.(heavy, scene);
    await bystander.start();
    await sleep(500);
    const startedAt = performance.now();
    const failure = await scenario.act(heavy, scene, prepared).then(
      () => undefined,
      (error: Error) => error.message,
    );
    const seconds = (performance.now() - startedAt) / 1000;
    await sleep(500);
    const waited = await bystander.stop();
    const ended = product.hasEnded;
    if (!ended) await scenario.finish?.(heavy, prepared);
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

function describe({ worstMs, peakMiB, seconds, refusals, remark, failure, ended, missing }: Figures) {
  if (ended) return 'the process ended';
  const own = failure ?? `done in ${seconds.toFixed(1)} s${refusals > 0 ? `, ${refusals} refused` : ''}`;
  return `${missing > 0 ? `${missing} never came` : `${whole(worstMs)} ms`}, ${whole(peakMiB)} MiB, ${own}${remark ? `, ${remark}` : ''}`;
}

export default {
  extraSeconds: 900,
  async run({ main, cases, defer, progress, signal, nodeOptions, allows }) {
    const product = new Product(main);
    const registry = await startRegistry();
    defer(() => product.stop(), registry.close);
    const settings = { HOOKYARD_PUBLISH_RATE_LIMIT: undefined, HOOKYARD_SCHEMA_REGISTRY_URL: registry.url };
    await product.start({ settings, nodeOptions: [...nodeOptions, HEAP_CAP] });
    const bystander = await startBystander(product);
    const kafka = product.kafka();
    defer(bystander.close, () => kafka.close());
    const scene = { product, bystander, producer: kafka.producer(), registry, signal };
    await measure('warming', CALM, scene);

    const figures: Record<string, Figures> = {};
    const findings: Finding[] = [];
    const measures: Record<string, number> = {};
    const chosen = cases
      .map((name) => [name, CASES[name]!] as const)
      .filter(([name, { needs }]) => allows(`its case ${name}`, needs));
    for (const [name, scenario] of [['calm', CALM] as const, ...chosen]) {
      if (product.hasEnded) break;
      const own = await measure(name, scenario, scene);
      figures[name] = own;
      // A wait beside work that never came through is no figure to compare.
      if (!own.ended && own.failure === undefined && own.missing === 0)
        measures[`${name}, longest wait, ms`] = own.worstMs;
      const { target } = own;
      const result = describe(own);
      progress(`${name}: ${result}`);
      findings.push({
        title: scenario.title,
        result,
        target: `${whole(target.worstMs)} ms, ${whole(target.peakMiB)} MiB`,
      });
    }
    const count = (isFault: (each: Figures) => boolean) => Object.values(figures).filter(isFault).length;
    const faults = {
      missing: count(({ missing }) => missing > 0),
      tooSlow: count(({ worstMs, target }) => worstMs >= target.worstMs),
      tooLarge: count(({ peakMiB, target }) => peakMiB >= target.peakMiB),
      unfinished: count(({ failure }) => failure !== undefined),
      exits: count(({ ended }) => ended),
    };
    return { findings, measures, figures, faults };
  },
} satisfies Trial;
