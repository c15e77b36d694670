import { once } from 'node:events';
import { spawn } from 'node:child_process';
import { OUTBOX_SQL } from '#client';
import { publishIn } from '#libs/client/src/outbox.js';
import { startRounds } from '../measure.js';
import type { Publisher } from '../publishers.js';
import single from '../scenarios/single.js';
import { median } from '../statistics.js';
import type { Trial } from '../work.js';
import { EVENT_TYPE, TENANT } from '../workload.js';

const EVENTS_A_TRANSACTION = 20;

export default {
  needs: 'a relay',
  async run(setting) {
    const { product, round, faults } = await startRounds(single, setting);
    const database = await product.connect();
    setting.defer(() => database.end());
    await database.query(OUTBOX_SQL);
    const env = {
      HOOKYARD_OUTBOX_URL: product.databaseUrl,
      HOOKYARD_URL: product.origin,
      HOOKYARD_API_KEY: product.publishingKey,
    };
    const relay = spawn(process.execPath, [setting.main, 'relay'], { env, stdio: 'inherit' });
    const exited = once(relay, 'exit');
    setting.defer(() => (relay.kill(), exited));

    // The writing counts too, on the same PostgreSQL and the same cores.
    const outbox: Publisher = {
      async publish(workload, count) {
        for (let first = 0; first < count; first += EVENTS_A_TRANSACTION) {
          const events = Array.from({ length: Math.min(EVENTS_A_TRANSACTION, count - first) }, (_, n) => {
            return {
              tenant: TENANT,
              type: EVENT_TYPE,
              key: workload.key(first + n),
              dataJson: workload.data(first + n),
            };
          });
          await database.query('BEGIN');
          await publishIn(database, events);
          await database.query('COMMIT');
        }
      },
      close: () => Promise.resolve(),
    };
    const rates: [number[], number[]] = [[], []];
    for (let pass = 0; pass <= setting.runs; pass++)
      for (const which of pass % 2 ? [0, 1] : [1, 0]) {
        const { rate } = await round(single.events / (pass > 0 ? 1 : 2), which ? { by: outbox } : {});
        setting.progress(`${which ? 'relay' : 'single'}: ${Math.round(rate)}/s`);
        if (pass > 0) rates[which]!.push(rate);
      }
    const [plain, relayed] = rates.map((some) => Math.round(median(some))) as [number, number];
    return {
      findings: [
        {
          title: 'Through the outbox and its relay',
          result: `${relayed}/s, against ${plain}/s of single`,
          target: 'no less',
        },
      ],
      measures: { 'relayed a second': relayed },
      figures: { rates },
      faults,
    };
  },
} satisfies Trial;
