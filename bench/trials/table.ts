import type { Subscription } from '#client';
import { addFaults, type Faults } from '../faults.js';
import { prepareRounds, type Round } from '../measure.js';
import { Product, type Variables } from '../product.js';
import { startReceiver } from '../receiver/receiver.js';
import { whole } from '../report.js';
import { ROWS } from '../scenarios/rows.js';
import { median } from '../statistics.js';
import { inTurn } from '../turns.js';
import { productUs } from '../usage.js';
import type { Scenario, Servers, Trial } from '../work.js';

/** Of a scenario's events, in the warm-up and in each round after it. */
const SHARE = { warmUp: 0.15, round: 0.4 };

/** All rows take turns on one installation, so that a change in the machine's speed meets each of them. */
export default {
  extraSeconds: 600,
  async run({ main, rows: names, runs, scale, seed, apart, nodeOptions, allows, defer, progress }) {
    const [product, receiver] = [new Product(main), await startReceiver()];
    defer(() => product.stop(), receiver.close);
    const rows: Record<string, { name: string; scenario: Scenario; servers?: Servers }> = {};
    const settings: Variables = {};
    for (const [name, scenario] of Object.entries(ROWS)) {
      const isWanted = names.some((each) => each === name || ROWS[each]!.beside === name);
      if (!isWanted || !allows(name, scenario.needs)) continue;
      const servers = await scenario.servers?.();
      defer(() => servers?.close());
      Object.assign(settings, servers?.settings);
      rows[name] = { name, scenario, servers };
    }
    await product.start({ settings, apart, nodeOptions });

    const faults: Faults = {};
    const passes: Record<string, Round>[] = [];
    for (let pass = 0; pass <= runs; pass++) {
      const measured = await inTurn(pass, rows, async ({ name, scenario, servers }) => {
        const rounds = await prepareRounds(scenario, {
          product,
          receiver,
          servers,
          scale,
          seed: `${seed} ${pass} ${name}`,
        });
        const round = await rounds
          .round(scenario.events * (pass > 0 ? SHARE.round : SHARE.warmUp))
          .finally(rounds.close);
        const { data } = await product.call<{ data: Subscription[] }>('GET', '/subscriptions');
        for (const { id } of data) await product.call('DELETE', `/subscriptions/${id}`);
        addFaults(faults, rounds.faults);
        progress(`${name}: ${whole(round.rate)}/s`);
        return round;
      });
      if (pass > 0) passes.push(measured);
    }

    const middle = (figureOf: (pass: Record<string, Round>) => number) => median(passes.map(figureOf));
    const rateOf = (name: string) => middle((pass) => pass[name]!.rate);
    const findings = Object.values(rows).map(({ name, scenario: { title, beside = '' } }) => {
      const cpu = middle(({ [name]: round }) =>
        round!.cpuUs ? productUs(round!.cpuUs) / round!.deliveries : NaN,
      );
      const share = rows[beside] && middle((pass) => pass[name]!.rate / pass[beside]!.rate);
      return {
        title: `${name}: ${title}`,
        result: `${whole(rateOf(name))}/s, ${whole(cpu)} µs each`,
        target: share ? `${share.toFixed(2)} of ${beside}` : '',
      };
    });
    const measures = Object.fromEntries(Object.keys(rows).map((name) => [`${name} a second`, rateOf(name)]));
    return { findings, measures, figures: { passes }, faults };
  },
} satisfies Trial;
