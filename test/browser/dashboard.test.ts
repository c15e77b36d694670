import { afterAll, beforeAll, describe, expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { Api } from '../harness/api.js';
import { eventually } from '../harness/eventually.js';
import { useHookyard, useReceivers } from '../harness/hookyard.js';
import { startReceiver } from '../harness/receiver.js';
import { faultsOf, follow, press, sees, useBrowser } from './browser.js';
import { firstVisitTests } from './first-visit.js';
import { destinationTests } from './destinations.js';
import { keyboardTests } from './keyboard.js';
import { truthTests } from './truth.js';
import { typingTests } from './typing.js';
import { fillCatalog, sampleShop } from './sample-shop.js';
import { inspect, OPERATOR_STOPS, partnerStops, tour } from './tour.js';

/** The operator's own site, which may embed the dashboard. */
const site = await startReceiver();
const hookyard = useHookyard({ HOOKYARD_EMBED_ORIGINS: site.url('') });
const newReceiver = useReceivers();
const open = useBrowser();
beforeAll(() => fillCatalog(hookyard));
afterAll(() => site.close());

async function linkTo(tenant, permission = 'edit', fields = {}) {
  return (await tenant.ok('POST', '/portal-links', { permissions: [permission], ...fields })).url;
}

async function openAsOperator(options = {}) {
  const page = await open(hookyard.origin, options);
  await page.getByLabel('Admin or API key').fill(hookyard.adminKey);
  await page.keyboard.press('Enter');
  await page.getByRole('heading', { name: 'Tenants' }).waitFor();
  return page;
}

async function choose(page, item) {
  await press(page, 'More');
  await page.getByRole('menuitem', { name: item }).click();
}

const field = (page, label) => page.getByLabel(label, { exact: true }).first();

describe('every page passes axe and fits the screen, wide in light and narrow in dark', () => {
  let receiver, shop;
  beforeAll(async () => (shop = await sampleShop(hookyard, (receiver = await startReceiver()))));
  afterAll(() => receiver.close());
  const SLOW = 240_000;

  test(
    "a partner's",
    async () => {
      expect(await tour(await open(await linkTo(shop.tenant)), partnerStops(shop))).toEqual([]);
    },
    SLOW,
  );

  test('and the check itself finds faults', async () => {
    const page = await open(hookyard.origin);
    await sees(page, 'Sign in to Hookyard');
    await page.getByRole('heading').evaluate(({ style }) => Object.assign(style, { color: '#eee' }));
    await page.getByRole('main').evaluate(({ style }) => Object.assign(style, { minWidth: '101vw' }));
    expect(await faultsOf(page)).toEqual([expect.stringMatching(/^color-contrast/), 'Scrolls sideways']);
  });

  test(
    "the operator's",
    async () => {
      const page = await openAsOperator();
      expect(await tour(page, OPERATOR_STOPS)).toEqual([]);
      await page.keyboard.press('Escape');
      await press(page, 'Sign out');
      await sees(page, 'Sign in to Hookyard');
      expect(await inspect(page, 'sign-in')).toEqual([]);
    },
    SLOW,
  );
});

const scene = { hookyard, newReceiver, open, openAsOperator, linkTo, choose, field };
describe('what was typed', () => typingTests(scene));
describe('what it says', () => truthTests(scene));
describe('by keyboard alone', () => keyboardTests(scene));
describe('a destination', () => destinationTests(scene));
describe('a first visit', () => firstVisitTests(scene));

describe('a partner', () => {
  test('creates a subscription, receives an event and inspects it, digit for digit', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const page = await open(await linkTo(tenant), {
      refusals: [400],
      permissions: ['clipboard-read', 'clipboard-write'],
    });
    await sees(page, 'No subscriptions yet');
    expect(page.url()).toBe(`${hookyard.origin}/dashboard/tenants/${tenant.id}/subscriptions`);
    const scripts = await page.evaluate(() =>
      performance
        .getEntriesByType('resource')
        .filter(({ name }) => name.endsWith('.js'))
        .map((entry) => entry.encodedBodySize),
    );
    expect(scripts.reduce((sum, size) => sum + size)).toBeLessThan(300_000);

    await follow(page, 'New subscription');
    await field(page, 'URL').fill('ftp://example');
    await page.getByLabel('Search event types').fill('inventory');
    await page.getByRole('checkbox', { name: 'Inventory' }).check();
    await field(page, 'Conditions').fill('{"id": 9007199254740993}');
    await field(page, 'Sample event').fill('{"data": {"id": 9007199254740992}}');
    await sees(page, 'asks that id is 9007199254740993, but it is 9007199254740992');
    await field(page, 'Waits between attempts').fill('10s, 2m');
    await sees(page, 'Up to 3 attempts over 2 minutes 10 seconds');
    await press(page, 'Add a header');
    await field(page, 'Name of header 1').fill('X-Token');
    await field(page, 'Value of header 1').fill('sesame');
    await press(page, 'Create subscription');
    await page.locator('input[type=url][aria-invalid=true]:focus').waitFor();
    expect(await faultsOf(page)).toEqual([]);
    await page.keyboard.press('ControlOrMeta+A');
    await page.keyboard.insertText(receiver.url());
    await page.keyboard.press('Enter');
    await press(page, 'Copy');
    await sees(page, 'Copied');
    expect(await faultsOf(page)).toEqual([]);
    const secret = await page.evaluate(() => navigator.clipboard.readText());
    await press(page, 'Done');
    await sees(page, 'Nothing has been sent yet');
    expect(await page.content()).not.toContain(secret);
    expect((await tenant.get('/subscriptions')).data).toMatchObject([
      { eventTypes: ['stock.counted', 'stock.low'], retry: { schedule: ['10s', '2m'] } },
    ]);

    await tenant.ok('POST', '/events', '{"type":"stock.low","data":{"id":9007199254740993, "a":1.10}}');
    const [{ body, headers }] = await receiver.waitFor(1);
    expect(new Webhook(secret).verify(body, headers)).toMatchObject({ type: 'stock.low' });
    expect(headers['x-token']).toBe('sesame');
    await follow(page, 'stock.low');
    await sees(page, '"id": 9007199254740993');
    await page.getByText('Exact').click();
    expect(await page.getByLabel('Payload text').textContent()).toBe(body.toString());
  });

  test('sees a delivery fail, mends the URL and retries; then tests, rotates, disables and deletes', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    receiver.reply(({ path }) => (path === '/new' ? 200 : { status: 404, body: 'No such hook' }));
    const { id } = await tenant.subscribe(receiver.url('/old'), {
      name: 'Shop',
      retry: { maxAttempts: 1 },
      headers: { 'X-Token': 'sesame' },
    });
    const [dead] = await tenant.publish({}, { type: 'stock.low' });
    await tenant.deliveryOf(dead, { status: 'dead' });
    // A live refresh may cross the deletion at the end.
    const page = await open(await linkTo(tenant), { refusals: [404] });
    await follow(page, 'Deliveries');
    await field(page, 'Status').selectOption('dead');
    await field(page, 'Event type').fill('order.shipped');
    await page.waitForURL(/status=dead&eventType=order.shipped$/);
    await page.reload();
    await sees(page, 'order.shipped');
    expect(await page.locator('tbody tr').count()).toBe(1);
    await follow(page, 'order.shipped');
    await sees(page, 'No such hook');
    const deliveryPage = page.url();

    await follow(page, 'Shop');
    await follow(page, 'Edit');
    await field(page, 'URL').fill(receiver.url('/new'));
    await press(page, 'Save');
    await sees(page, 'Recent deliveries');
    expect((await tenant.get(`/subscriptions/${id}/history`)).data[0].changes).toEqual({
      url: receiver.url('/new'),
    });
    await page.goto(deliveryPage);
    await press(page, 'Retry');
    await page.getByRole('group', { name: 'Attempt 2' }).getByText('200', { exact: true }).waitFor();

    await follow(page, 'Shop');
    await press(page, 'Send a test');
    await press(page, 'Send');
    await sees(page, 'The test arrived');
    await page.keyboard.press('Escape');
    await page.locator('button:focus', { hasText: 'Send a test' }).waitFor();
    await choose(page, 'Rotate the secret');
    await press(page, 'Rotate');
    expect(await field(page, 'Signing secret').inputValue()).toMatch(/^whsec_/);
    await press(page, 'Done');
    await choose(page, 'Disable');
    await press(page, 'Disable');
    await sees(page, 'This subscription is disabled');
    await press(page, 'Enable');
    await tenant.until(`/subscriptions/${id}`, { enabled: true });
    await choose(page, 'Delete');
    await press(page, 'Delete');
    await sees(page, 'No subscriptions yet');
  });

  test('learns why an order never came, mends the filter and replays it', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    await tenant.subscribe(receiver.url(), { filter: { shipping_method: 'express' } });
    const id = 'a/b?c=%41#d';
    await tenant.publish({ id, key: 'ord_123', data: { shipping_method: 'ground' } });
    const page = await open(await linkTo(tenant));
    await follow(page, 'Deliveries');
    await eventually(async () => expect((await tenant.get('/events')).data).toHaveLength(1));
    await field(page, 'Search').fill('ord_123');
    await follow(page, 'Look among the events');
    await follow(page, 'order.shipped');
    await sees(page, 'The filter asks that shipping_method is "express", but it is "ground".');
    const journey = page.url();

    await follow(page, 'Edit the filter');
    await press(page, 'Try my latest event');
    await sees(page, 'The sample does not match');
    await field(page, 'Conditions').fill('{"shipping_method": ["express", "ground"], "$key": "ord_123"}');
    await sees(page, 'The sample matches');
    await press(page, 'Save');
    await sees(page, 'Recent deliveries');
    await page.goto(journey);
    await press(page, 'Replay');
    await press(page, 'Start the replay');
    expect((await receiver.waitFor(1))[0].json.id).toBe(id);
    await follow(page, receiver.url());
    await sees(page, 'Looked at 1 of 1 event, and queued 1 delivery.');
    expect(await faultsOf(page)).toEqual([]);
  });

  test('pages through the log and works its menus by keyboard, on a phone', async () => {
    const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
    const { id } = await tenant.subscribe(receiver.url(), { name: 'Shop' });
    await tenant.publish(...Array(51).fill({}));
    await tenant.until(`/subscriptions/${id}`, { health: { deliveryCount: 51 } });
    const page = await open(await linkTo(tenant), { viewport: { width: 375, height: 740 } });
    const focused = (text) =>
      page
        .locator(':focus')
        .filter({ hasText: new RegExp(`^${text}$`) })
        .waitFor();
    const rows = (count) =>
      eventually(async () => expect(await page.locator('tbody tr').count()).toBe(count));
    await sees(page, 'Shop');
    await page.getByRole('button', { name: 'Menu' }).press('Enter');
    for (let stop = 0; stop < 4; stop++) await page.keyboard.press('Tab');
    await focused('Deliveries');
    await page.keyboard.press('Enter');
    await rows(50);
    await press(page, 'Older');
    await page.reload();
    await rows(1);
    await field(page, 'Time').selectOption('Last hour');
    await rows(50);
    await field(page, 'Until').fill('2020-01-01T00:00');
    await sees(page, 'No delivery matches');

    await page.goto(`${hookyard.origin}/dashboard/tenants/${tenant.id}/subscriptions/${id}`);
    await page.getByRole('button', { name: 'More' }).press('Enter');
    await focused('Transform requests');
    await page.keyboard.press('ArrowDown');
    await focused('Replay events');
    await page.keyboard.press('Enter');
    await page.getByRole('dialog').locator(':focus').waitFor();
    await page.keyboard.press('Escape');
    await focused('More');
    await page.keyboard.press('Enter');
    await focused('Transform requests');
    await page.keyboard.press('Escape');
    await focused('More');

    await page.goto(`${hookyard.origin}/dashboard/tenants/${tenant.id}/subscriptions/%252e%252e`);
    await sees(page, 'There is nothing at this address.');
  });

  test('with a view link can change nothing, and sees markup as text', async () => {
    const markup = (place) => `<img src=x onerror=console.log(1)><b>${place}</b>`;
    const [tenant, receiver] = await Promise.all([
      hookyard.tenant({ name: markup('tenant') }),
      newReceiver(),
    ]);
    receiver.reply({ status: 500, body: markup('reply') });
    await tenant.subscribe(receiver.url(), { name: markup('name') });
    const [id] = await tenant.publish({ key: markup('key'), data: { note: markup('payload') } });
    await tenant.deliveryOf(id, { status: 'failed' });
    const link = await linkTo(tenant, 'view');
    const page = await open(link);
    const shows = async (...places) => {
      for (const place of places) await sees(page, markup(place));
      expect(await page.locator('main img, b').count()).toBe(0);
      const controls = await page
        .getByRole('main')
        .locator('button, a.mantine-Button-root')
        .allTextContents();
      expect(controls.filter((text) => text !== 'Copy')).toEqual([]);
    };
    await page.getByRole('banner').getByText(markup('tenant')).waitFor();
    await shows('name');
    await follow(page, markup('name'));
    await shows('name', 'key');
    const subscriptionPage = page.url();
    await follow(page, 'order.shipped');
    await shows('payload', 'reply');
    await page.goto(`${subscriptionPage}/edit`);
    await sees(page, 'You can view, but not change');

    const api = new Api(subscriptionPage.replace('/dashboard', '/v1'), link.split('=')[1]);
    for (const [method, path] of [
      ['PATCH', ''],
      ['DELETE', ''],
      ['POST', '/test'],
      ['POST', '/rotate-secret'],
      ['POST', '/replay'],
    ])
      expect((await api.request(method, path, {})).status).toBe(403);
  });

  test('is told when the link has expired, the plan has no webhooks, or the server is away', async () => {
    const tenant = await hookyard.tenant();
    const [brief, lasting] = [await linkTo(tenant, 'view', { expiresIn: '1s' }), await linkTo(tenant)];
    const page = await open(lasting, { refusals: [401, 403, 'ERR_INTERNET_DISCONNECTED'] });
    await sees(page, 'No subscriptions yet');
    await page.context().setOffline(true);
    await follow(page, 'Events');
    await sees(page, 'Hookyard cannot be reached');
    await page.context().setOffline(false);
    await sees(page, 'No events yet');

    await hookyard.admin.ok('PUT', `/v1/tenants/${tenant.id}`, { enabled: false });
    await sees(page, 'Webhooks are not part of your plan');
    await eventually(async () =>
      expect((await new Api(tenant.base, brief.split('=')[1]).request('GET', '/events')).status).toBe(401),
    );
    await page.goto(brief);
    await sees(page, 'This link has expired');
    expect(await faultsOf(page)).toEqual([]);
    expect(page.url()).not.toContain('token');
    expect(hookyard.output).not.toContain('hkp_');
  });
});

test('only a listed origin can embed the dashboard', async () => {
  const [tenant, stranger] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const framing = {
    status: 200,
    headers: { 'content-type': 'text/html' },
    body: `<iframe src="${await linkTo(tenant)}"></iframe>`,
  };
  for (const host of [site, stranger]) host.reply(framing);
  const page = await open(site.url(), { refusals: ['frame-ancestors'] });
  await page.frameLocator('iframe').getByText('No subscriptions yet').waitFor();
  await Promise.all([
    page.waitForEvent('console', (message) => message.text().includes('frame-ancestors')),
    page.goto(stranger.url()),
  ]);
  expect(page.frames()[1].url()).not.toContain('/dashboard');
});

test('an operator sets up a tenant, a key, a link, an event type and a dialect', async () => {
  const page = await openAsOperator({ refusals: [400, 412] });
  await press(page, 'New tenant');
  await field(page, 'Id').fill('initech');
  await press(page, 'Save');
  await page.getByRole('row', { name: 'initech' }).getByRole('link', { name: 'Settings and access' }).click();
  for (const noun of ['API key', 'portal link']) {
    await press(page, `New ${noun}`);
    await press(page, 'Create');
    const shown = await page.getByRole('dialog').locator('input[readonly]').inputValue();
    const api = new Api(hookyard.origin, shown.split('=').at(-1));
    expect(await api.get('/v1/me')).toMatchObject({ tenant: { id: 'initech' }, permissions: ['view'] });
    await press(page, 'Done');
    await page
      .getByRole('table', { name: `${noun}s` })
      .getByRole('button', { name: 'Revoke' })
      .click();
    await press(page, 'Revoke');
    await sees(page, `No ${noun} is in use`);
    expect((await api.request('GET', '/v1/me')).status).toBe(401);
  }

  await follow(page, 'Event catalog');
  await sees(page, 'Billing');
  await press(page, 'New event type');
  await field(page, 'Name').fill('Stock.Low');
  await press(page, 'Save');
  await sees(page, 'Is in use. Choose another.');
  await field(page, 'Name').fill('ticket.opened');
  await field(page, 'Example').fill('{"id": 9007199254740993}');
  await press(page, 'Save');
  await page.getByRole('button', { name: 'ticket.opened' }).click();
  await sees(page, '"id": 9007199254740993');

  await follow(page, 'Dialects');
  await press(page, 'New dialect');
  await field(page, 'Name').fill('initech');
  await press(page, 'Save');
  await press(page, 'edit initech');
  const definition = await field(page, 'Definition').inputValue();
  await field(page, 'Definition').fill(definition.replace('"30s"', '"soon"'));
  await press(page, 'Save');
  await page.locator('textarea[aria-invalid=true]').waitFor();
  await field(page, 'Definition').fill(definition.replace('"30s"', '"9s"'));
  await press(page, 'Save');
  await eventually(async () =>
    expect(await hookyard.admin.get('/v1/dialects/initech')).toMatchObject({ timeout: '9s' }),
  );
});

test('the operator adds a source from its preview, sees its webhook, and redrives what was rejected', async () => {
  const page = await openAsOperator({ refusals: [400] });
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  await tenant.subscribe(receiver.url());
  const topic = `${hookyard.prefix}outbox`;
  await hookyard.kafka.ensureTopics([{ name: topic, partitions: 1, config: {} }]);
  const row = (store, note) => ({ key: 'ord_1', value: { store, note }, headers: { eventType: 'moved' } });
  await hookyard.produce([row('newcomer', 'late'), row(tenant.id, '<b>first</b>')], 'outbox');

  await follow(page, 'Sources');
  await follow(page, 'New source');
  await field(page, 'Topic').fill(topic);
  await press(page, 'Preview');
  await sees(page, '{header.eventType}');
  await sees(page, /type: Is required/);
  await page.setViewportSize({ width: 1280, height: 400 });
  for (const name of ['See 0/0', 'See 0/1']) {
    await press(page, name);
    const { y } = await page.getByLabel('Value', { exact: true }).boundingBox();
    expect(y > 0 && y < 400).toBe(true);
  }
  await page.setViewportSize({ width: 1280, height: 800 });
  await field(page, 'Event type').fill('parcel.{headers.eventType}');
  await field(page, 'Tenant').fill('{value.store}');
  await press(page, 'Preview');
  await sees(page, /is not a placeholder here/);
  await field(page, 'Event type').fill('parcel.{header.eventType}');
  await press(page, 'Preview');
  await sees(page, 'parcel.moved');
  await sees(page, /"newcomer" is unknown/);
  expect([await inspect(page, 'preview'), receiver.requests]).toEqual([[], []]);

  await field(page, 'Start at').fill('earliest');
  await press(page, 'Add source');
  await sees(page, 'reading');
  expect((await receiver.waitFor(1))[0].json).toMatchObject({
    type: 'parcel.moved',
    data: { note: '<b>first</b>' },
  });
  expect(await inspect(page, 'sources')).toEqual([]);
  await page.goto(`${hookyard.origin}/dashboard/tenants/${tenant.id}/deliveries`);
  await sees(page, 'parcel.moved');

  await (await hookyard.tenant({}, 'newcomer')).subscribe(receiver.url());
  await page.goto(`${hookyard.origin}/dashboard/rejected-events?topic=${topic}`);
  await sees(page, 'tenant_not_found');
  await press(page, 'Redrive…');
  await page.getByRole('dialog').getByRole('button', { name: 'Redrive' }).click();
  await sees(page, /^1 of \d records? redriven/);
  expect((await receiver.waitFor(2))[1].json.data.note).toBe('late');
});

test('the operator imports a catalog, and downloads it as AsyncAPI', async () => {
  const page = await openAsOperator();
  await page.goto(`${hookyard.origin}/dashboard/catalog`);
  await press(page, 'Import…');
  await page.getByLabel('File').setInputFiles({
    name: 'types.yaml',
    mimeType: 'text/yaml',
    buffer: Buffer.from('- name: crate.packed'),
  });
  await press(page, 'Import');
  await sees(page, 'It is imported');
  await page.keyboard.press('Escape');
  const [download] = await Promise.all([page.waitForEvent('download'), press(page, 'Download as AsyncAPI')]);
  const text = Buffer.concat(await (await download.createReadStream()).toArray()).toString();
  expect(JSON.parse(text).components.messages['crate.packed']).toMatchObject({ name: 'crate.packed' });
});

test('a partner writes a transformation, previews it, saves it and sees it delivered', async () => {
  const [tenant, receiver] = await Promise.all([hookyard.tenant(), newReceiver()]);
  const { id } = await tenant.subscribe(receiver.url());
  await tenant.deliveryOf((await tenant.publish({ data: { note: '<b>first</b>' } }))[0]);
  const page = await open((await tenant.ok('POST', '/portal-links', { permissions: ['view', 'edit'] })).url);
  const at = `${hookyard.origin}/dashboard/tenants/${tenant.id}`;
  await page.getByRole('heading', { name: 'Subscriptions' }).waitFor();
  await page.goto(`${at}/subscriptions/${id}`);
  await choose(page, 'Transform requests');
  const previewed = (text) => page.getByLabel('Request body').getByText(text).first().waitFor();

  await press(page, 'Slack');
  await previewed('note: <b>first</b>');
  expect(await inspect(page, 'transformation')).toEqual([]);
  const script = (field) =>
    `function handler(webhook) {\n  webhook.payload = { text: webhook.payload.${field}.note.toUpperCase() };\n  return webhook;\n}`;
  await field(page, 'JavaScript').fill(script('date'));
  await sees(page, 'The script fails on line 2');
  await field(page, 'JavaScript').fill(script('data'));
  await previewed('<B>FIRST</B>');
  await press(page, 'Save');
  await sees(page, 'Recent deliveries');

  await follow(page, 'Edit');
  await field(page, 'How requests sign in').selectOption('basic');
  await field(page, 'User name').fill('shop');
  await field(page, 'Password').fill('sesame');
  await press(page, 'Save');
  await sees(page, 'Basic, as shop');
  receiver.reply({ status: 429, headers: { 'retry-after': '3600' } });
  const [eventId] = await tenant.publish({ data: { note: 'second' } });
  await sees(page, 'Requests are being paced');
  expect(receiver.requests[1]).toMatchObject({
    json: { text: 'SECOND' },
    headers: { authorization: `Basic ${btoa('shop:sesame')}` },
  });
  await page.goto(`${at}/deliveries/${(await tenant.deliveryOf(eventId)).id}`);
  await sees(page, 'SECOND');
  await page.getByText('Request headers').click();
  await sees(page, 'Authorization: ********');
  expect(await inspect(page, 'attempt')).toEqual([]);
});

test('an operator makes a plan and a version, and a partner previews it and moves to it', async () => {
  const [tenant, receiver, type] = [await hookyard.tenant(), await newReceiver(), 'stock.counted'];
  await hookyard.admin.ok('PUT', `/v1/event-types/${type}`, { example: { units: 1 } });
  const { id } = await tenant.subscribe(receiver.url());
  const page = await openAsOperator();
  const at = `${hookyard.origin}/dashboard/tenants/${tenant.id}`;
  const save = async () => {
    await press(page, 'Save');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
  };
  await follow(page, 'Plans');
  await press(page, 'New plan');
  await field(page, 'Name').fill('basic');
  await field(page, 'Hidden fields').fill('{"stock.*": ["cost"]}');
  await save();
  await page.goto(`${at}/access`);
  await press(page, 'Edit');
  await field(page, 'Plan').selectOption('basic');
  await save();

  await page.goto(`${hookyard.origin}/dashboard/catalog?q=${type}`);
  await page.getByRole('button', { name: type }).click();
  await press(page, 'Edit');
  for (let count = 0; count < 2; count++) await press(page, 'Add a version');
  await field(page, 'Sunset').fill('2031-05-01T00:00:00Z');
  await field(page, 'Downgrade to the one before').fill(
    'function downgrade(data) { return { count: data.units }; }',
  );
  expect(await inspect(page, 'versions')).toEqual([]);
  await save();
  const event = { type, dataVersion: '2', data: { units: 5, cost: 9 } };
  await tenant.deliveryOf((await tenant.publish(event))[0], { status: 'succeeded' });

  await page.goto(`${at}/subscriptions/${id}`);
  await sees(page, `Version 1 of ${type} is ending`);
  await follow(page, 'Preview a newer one');
  await field(page, 'Version').selectOption('2');
  await page.getByLabel('Request body').getByText('units').first().waitFor();
  await page.goto(`${at}/subscriptions/${id}/edit`);
  await field(page, `Version of ${type}`).selectOption('2');
  await press(page, 'Save');
  await sees(page, `${type}: 2`);
  await tenant.publish(event, { ...event, id: 'later', deliverAt: new Date(Date.now() + 3_600_000) });
  expect((await receiver.waitFor(2)).map(({ json }) => json.data)).toEqual([{ count: 5 }, { units: 5 }]);

  await tenant.until('/events/later', { withdrawn: false });
  await page.goto(`${at}/events/journey?id=later`);
  await press(page, 'Withdraw…');
  await press(page, 'Withdraw');
  await sees(page, 'The event was withdrawn before it was due.');
});
