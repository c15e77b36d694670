import { expect } from '@jest/globals';
import { eventually } from '../harness/eventually.js';

const ORDER = { order_id: 'ord_1041', shipping_method: 'express', totals: { total: 129.5, currency: 'EUR' } };
const SCHEMA = { type: 'object', properties: { order_id: { type: 'string' } } };

const CATALOG = [
  ['order.created', 'Orders', 'A customer placed an order.'],
  ['order.packed', 'Orders', 'The order is ready to leave the warehouse.'],
  ['order.shipped', 'Orders', 'A carrier picked the order up.'],
  ['order.returned', 'Orders', 'A return reached the warehouse.', 'planned'],
  ['stock.low', 'Inventory', 'An item fell below its reorder level.'],
  ['stock.counted', 'Inventory', 'A shelf was counted by hand.', 'deprecated'],
  ['invoice.paid', 'Billing', 'An invoice was paid in full.'],
];

export async function fillCatalog({ admin }) {
  for (const [name, category, description, status] of CATALOG) {
    const documents = category === 'Orders' && { example: ORDER, schema: SCHEMA };
    await admin.ok('PUT', `/v1/event-types/${name}`, { category, description, status, ...documents });
  }
}

/** A day of past traffic for the charts, with one bad hour. */
const PAST_STATS = `
  INSERT INTO delivery.stats (at, duration_ms, succeeded, failed, dead, band, tenant, subscription_id)
  SELECT date_trunc('hour', now()) - h * interval '1 hour', n * (ms + h * 7 % 19 * ms / 60), n - failed, failed, 0, band, $1, $2
  FROM generate_series(1, 23) h, (VALUES (5, 70, 130), (6, 170, 14)) b(band, ms, n),
    LATERAL (SELECT CASE WHEN h = 9 THEN n / 4 WHEN h = 8 THEN n / 14 ELSE 0 END AS failed) f`;

/** A tenant with something in every state that a page can show. */
export async function sampleShop(hookyard, receiver) {
  const maintenance = { status: 503, body: '{"error":"Down for maintenance"}' };
  receiver.reply(({ path, json }) => {
    if (path === '/erp' || json?.data?.order_id === 'ord_1045') return maintenance;
    return path === '/grid' ? 404 : { status: 200, body: '{"received":true}' };
  });
  await hookyard.tenant({ name: 'Blue Fern Bakery', enabled: false }, 'blue-fern');
  await hookyard.admin.ok('PUT', '/v1/dialects/northwind', {
    extends: 'regen',
    description: 'The format of our old sender.',
  });
  const tenant = await hookyard.tenant({ name: 'Northwind Outfitters' }, 'northwind');
  const subscribe = (name, path, fields) => tenant.subscribe(receiver.url(path), { name, ...fields });
  const erp = await subscribe('ERP sync', '/erp', {
    eventTypes: ['order.shipped', 'invoice.paid', 'stock.low'],
    retry: { maxAttempts: 1 },
  });
  const unverified = await subscribe('Data lake', '/grid', { dialect: 'event-grid' });
  await subscribe('Restock alerts', '/restock', { eventTypes: ['stock.low'] });
  await subscribe('Courier dispatch', '/courier', {
    eventTypes: ['order.shipped'],
    filter: { shipping_method: 'express' },
  });
  const warehouse = await subscribe('Warehouse', '/warehouse', {
    eventTypes: ['order.*'],
    filter: { 'totals.total': { $gte: 20 } },
    headers: { 'X-Site': 'Rotterdam' },
    retry: { schedule: ['10m', '1h', '6h'] },
  });

  const events = [1041, 1042, 1043, 1044, 1045].flatMap((number) =>
    ['created', 'shipped'].map((step) => ({
      id: `evt_${number}_${step}`,
      type: `order.${step}`,
      key: `ord_${number}`,
      module: 'fulfillment',
      data: { ...ORDER, order_id: `ord_${number}`, shipping_method: number % 2 ? 'ground' : 'express' },
    })),
  );
  await tenant.publish(...events);
  await hookyard.produce([
    { value: { tenant: 'north-wind', type: 'order.created', data: ORDER } },
    { value: '{"tenant":"northwind","type":"stock.low","data":{"sku":"TENT-2",}}' },
  ]);
  const [waiting, failed] = await eventually(async () => {
    const { data } = await tenant.get(`/subscriptions/${warehouse.id}/deliveries?key=ord_1045`);
    expect(data.map(({ status }) => status)).toEqual(['pending', 'failed']);
    expect((await tenant.get('/deliveries?status=succeeded')).data).toHaveLength(10);
    expect((await tenant.get('/deliveries?status=dead')).data).toHaveLength(5);
    expect((await hookyard.admin.get('/v1/rejected-events')).data).toHaveLength(2);
    return data;
  });
  await tenant.change(erp, { enabled: false });
  await tenant.ok('POST', `/subscriptions/${erp.id}/rotate-secret`, {});
  await hookyard.sql(PAST_STATS, [tenant.id, warehouse.id]);
  return { tenant, warehouse, erp, unverified, waiting, failed };
}
