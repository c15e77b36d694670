import type { Delivery, Page } from '#client';
import { addBystanders } from '../growth/bystanders.js';
import { addPeriod, copyLog } from '../growth/copies.js';
import { askTheLog, buryRareDeliveries, p95Of, slowestOf } from '../growth/questions.js';
import { startRounds } from '../measure.js';
import type { Product } from '../product.js';
import { whole } from '../report.js';
import fanOut from '../scenarios/fan-out.js';
import type { Trial } from '../work.js';

const SUBSCRIPTIONS = 100_000;
const PERIODS = 25;
const COPIES_A_PERIOD = 2;
const DAY_MS = 86_400_000;
const TARGET_MS = 200;

/** As if every receiver had seen a GUID. */
const ALIASES = `INSERT INTO delivery.aliases (alias, at, id) SELECT md5(id)::uuid, now(), id FROM delivery.delivery_log`;

/** Each of the bystanders fails, with five deliveries waiting for tomorrow. */
const OUTAGE = `
  WITH failing AS (
    INSERT INTO delivery.health (subscription_id, tenant, activation, woken_activation, failures, failing_since, delivery_count)
    SELECT id, tenant, 1, 1, 1 + abs(hashtext(id)) % 50, now(), 5 FROM subscriptions.states
    WHERE kind = 'subscription' AND tenant LIKE 'bystander-%' RETURNING subscription_id, tenant
  )
  INSERT INTO delivery.queue (bytes, lane, created_at, updated_at, queued_at, due_at, tenant, id, subscription_id, event_id)
  SELECT 1, hashtextextended(subscription_id, 0), now(), now(), now(), now() + interval '1 day', tenant, 'v' || n || subscription_id, subscription_id, 'e'
  FROM generate_series(1, 5) n, failing`;

/** Spreads copies of the log over a month's periods, since planning a search costs more with each. */
async function fillMonth(product: Product) {
  await product.sql(`UPDATE delivery.event_log SET subject = '/orders/' || key`);
  const starts = Array.from({ length: PERIODS }, (_, day) => Date.now() - (day + 2) * DAY_MS);
  for (const startsAt of starts) await addPeriod(product, COPIES_A_PERIOD, startsAt);
  await copyLog(product, ['event_log', 'event_ids', 'delivery_log'], COPIES_A_PERIOD, ...starts);
  await product.sql(ALIASES);
}

export default {
  extraSeconds: 900,
  needs: 'overview',
  async run({ main, scale, seed, defer, progress }) {
    const side = await startRounds(fanOut, { main, scale, seed, defer }, { HOOKYARD_PURGE_INTERVAL: '30s' });
    const { product } = side;
    await addBystanders(side, SUBSCRIPTIONS * scale);
    const rare = await buryRareDeliveries(product);
    await side.round(fanOut.events);
    await fillMonth(product);
    const count = async (rows: string) =>
      Number((await product.sql<{ count: string }>(`SELECT count(*) FROM ${rows}`))[0]!.count);
    await product.sql('VACUUM ANALYZE');
    const deliveries = await count('delivery.delivery_log');
    progress(`${whole(deliveries)} deliveries are logged`);

    const [found] = await product.sql<{ alias: string; subject: string }>(
      'SELECT (SELECT alias FROM delivery.aliases LIMIT 1), (SELECT subject FROM delivery.event_log WHERE subject IS NOT NULL LIMIT 1)',
    );
    const { alias, subject } = found!;
    for (const text of [alias, subject])
      if ((await product.call<Page<Delivery>>('GET', `/deliveries?q=${text}`)).data.length === 0)
        throw new Error(`${text} finds nothing.`);
    const middle = new Date(Date.now() - (PERIODS / 2) * DAY_MS).toISOString();
    const p95Ms = await askTheLog(product, rare, middle, [alias, subject, `${subject}&status=dead`]);
    const overview = () => p95Of(() => product.callApi('GET', 'overview'));
    const calmMs = await overview();
    await product.sql(OUTAGE);
    await product.sql('VACUUM ANALYZE delivery.queue, delivery.health');
    const outageMs = await overview();

    const slowest = (isSearch: boolean) =>
      slowestOf(Object.entries(p95Ms).filter(([path]) => path.includes('?q=') === isSearch));
    const timings: [title: string, what: string, ms: number][] = [
      [`The slowest search by text, among ${whole(deliveries)} deliveries`, ...slowest(true)],
      ['The slowest other question', ...slowest(false)],
      ['The overview', 'no failures', calmMs],
      ['The overview in an outage', 'every bystander failing, with five waiting', outageMs],
    ];
    return {
      findings: timings.map(([title, what, ms]) => ({
        title,
        result: `p95 ${whole(ms)} ms: ${what}`,
        target: `${TARGET_MS} ms`,
      })),
      measures: {
        'slowest search, p95 ms': slowest(true)[1],
        'slowest other question, p95 ms': slowest(false)[1],
        'overview, p95 ms': calmMs,
        'overview in an outage, p95 ms': outageMs,
      },
      figures: { deliveries, p95Ms, calmMs, outageMs },
      faults: { ...side.faults, tooSlow: timings.filter(([, , ms]) => ms > TARGET_MS).length },
    };
  },
} satisfies Trial;
