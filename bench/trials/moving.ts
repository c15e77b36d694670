import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Product } from '../product.js';
import { whole } from '../report.js';
import type { Trial } from '../work.js';

const SUBSCRIPTIONS = 100_000;
const TARGET_S = 300;

/** Half belong to one tenant, and the others to tenants of five, each with a key. Every URL has a host of its own. */
function* linesFor(count: number) {
  const tenants = new Set<string>();
  for (let n = 1; n <= count; n++) {
    const tenant = n <= count / 2 ? 'auth0|large' : `auth0|${Math.ceil(n / 5)}`;
    if (!tenants.has(tenant)) {
      tenants.add(tenant);
      yield { kind: 'tenant', id: tenant, dialect: 'price2b' };
      yield { kind: 'key', tenant, key: `${n}|a-token-of-old-${n}`, permissions: ['view'] };
    }
    const url = `https://h${n}.example/hooks`;
    yield { kind: 'subscription', tenant, number: n, url, eventTypes: ['order.*'], secret: `secret-${n}` };
  }
}

async function secondsOf(work: () => Promise<unknown>) {
  const startedAt = performance.now();
  await work();
  return (performance.now() - startedAt) / 1000;
}

export default {
  extraSeconds: 600,
  needs: 'imports',
  async run({ main, scale, defer, signal }) {
    const product = new Product(main);
    defer(() => product.stop());
    await product.start({});
    const count = Math.ceil(SUBSCRIPTIONS * scale);
    const [file, exported] = [join(product.dataDir, 'in.jsonl'), join(product.dataDir, 'out.jsonl')];
    const lines = [...linesFor(count)];
    writeFileSync(file, lines.map((line) => JSON.stringify(line)).join('\n'));
    const stored = async () =>
      (
        await product.sql<{ count: number }>(
          `SELECT count(*)::int FROM subscriptions.states WHERE kind = 'subscription'`,
        )
      )[0]!.count;

    const killedS = await secondsOf(async () => {
      const first = product.run('import', file);
      first.catch(() => undefined);
      while (first.child.exitCode === null && (await stored()) < count / 2)
        await sleep(1000, undefined, { signal });
      first.child.kill('SIGKILL');
    });
    const before = await stored();
    const finishedS = await secondsOf(() => product.run('import', file));
    const exportS = await secondsOf(() => product.run('export', exported, '--secrets'));
    const secrets = readFileSync(exported, 'utf8').match(/"secret":"secret-\d+"/g) ?? [];
    const title = `Importing ${whole(count)} subscriptions in ${whole(lines.length)} lines`;
    const result = `${whole(killedS + finishedS)} s: killed after ${whole(killedS)} s and ${whole(before)}, then run again`;
    return {
      findings: [
        { title, result, target: `${TARGET_S} s` },
        { title: 'Exporting them', result: `${whole(exportS)} s`, target: '' },
      ],
      measures: { 'import, s': killedS + finishedS, 'export, s': exportS },
      figures: { killedS, finishedS, exportS },
      faults: {
        missing: count - new Set(secrets).size,
        repeated: secrets.length - new Set(secrets).size,
        tooSlow: Number(killedS + finishedS > TARGET_S),
      },
    };
  },
} satisfies Trial;
