import { expect, test } from '@jest/globals';
import { eventually } from '../harness/eventually.js';
import { follow, press, sees } from './browser.js';
import { inspect } from './tour.js';

/** What a page says is so. */
export function truthTests({ hookyard, newReceiver, open, openAsOperator, linkTo, choose, field }) {
  const start = async (fields = {}) => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    const { id } = await tenant.subscribe(receiver.url('/first'), { name: 'Shop', ...fields });
    const page = await open(await linkTo(tenant), { refusals: [404] });
    await sees(page, 'Shop');
    const visit = (path) => page.goto(`${hookyard.origin}/dashboard/tenants/${tenant.id}${path}`);
    return { tenant, receiver, page, visit, path: `/subscriptions/${id}` };
  };

  test('what is owed shows beside a healthy receiver, and a replay counts before, and by arrivals', async () => {
    const { tenant, receiver, page, path } = await start({ retry: { maxAttempts: 1 } });
    receiver.reply(({ json }) => (json.id === 'fine' ? 200 : 500));
    await tenant.publish(...['a', 'b', 'fine'].map((id) => ({ id, key: 'k' })));
    await tenant.deliveryOf('fine', { status: 'succeeded' });
    await follow(page, 'Shop');
    await sees(page, '2 not received');

    let answer;
    receiver.reply(({ json }) => (json.id === 'a' ? 200 : new Promise((resolve) => (answer = resolve))));
    await choose(page, 'Replay events');
    await page.getByLabel('Cancelled deliveries').check();
    await sees(page, 'nothing would be sent');
    await page.getByLabel('Given-up deliveries').check();
    await sees(page, 'It sends 2 deliveries.');
    await press(page, 'Start the replay');
    await sees(page, 'queued 2 deliveries. Received: 1.');
    await sees(page, 'not all received');
    await receiver.waitFor(5);
    answer(200);
    await tenant.until(`${path}/replays`, { data: [{ arrived: 2 }] });
  });

  test('a journey and a list give the cause, searches find subjects and groups, and erased data goes', async () => {
    const { tenant, receiver, page, visit } = await start({ eventTypes: ['order.shipped'] });
    receiver.reply(500);
    await tenant.publish(
      { id: 'head', key: 'k', data: { note: 'for Ada' } },
      { id: 'behind', key: 'k' },
      { type: 'stock.low', subject: 'tents' },
    );
    const { id } = await tenant.deliveryOf('head', { status: 'failed' });
    await visit('/events/journey?id=behind');
    await sees(page, 'an earlier one has not arrived yet');
    await tenant.ok('POST', `/deliveries/${id}/cancel`);
    await visit('/events/journey?id=head');
    await sees(page, 'It was cancelled');
    await sees(page, 'for Ada');
    await hookyard.admin.ok('POST', `/v1/tenants/${tenant.id}/erasures`, { eventIds: ['head'] });
    await sees(page, 'The data was erased');
    expect(await page.content()).not.toContain('for Ada');

    await visit('/deliveries?q=tents');
    await follow(page, 'Look among the events');
    await sees(page, 'stock.low');
    await visit('/deliveries?status=succeeded');
    await sees(page, 'It is filtered by: Status.');
    await visit('/deliveries?since=2030-01-02T00:00:00Z&until=2030-01-01T00:00:00Z');
    await sees(page, 'From is not before Until.');
    const count = async (query) => (await tenant.get(query)).data.length;
    const queries = [
      '/events?type=ORDER.*',
      '/events?type=*&key=k',
      '/deliveries?eventType=order.*&status=dead',
      '/deliveries?eventType=stock.*',
    ];
    expect(await Promise.all(queries.map(count))).toEqual([2, 1, 1, 0]);
  });

  test('spaces around a key are trimmed, and the catalog is searched by a group', async () => {
    const { tenant, receiver, page } = await start();
    receiver.reply(500);
    await tenant.publish({ id: 'e', key: 'k1' });
    await tenant.deliveryOf('e', { status: 'failed' });
    await follow(page, 'Shop');
    await choose(page, 'Cancel all that wait');
    await sees(page, '1 delivery waits now.');
    await field(page, 'Only this key').fill('k1 ');
    await press(page, 'Cancel them');
    await sees(page, '1 delivery cancelled');
    await page.goto(`${hookyard.origin}/dashboard/catalog?q=stock.*`);
    await sees(page, 'stock.low');
  });

  test('in a short, dark window the menu scrolls and the logo shows, and an emptied last page gives way', async () => {
    const tenant = await hookyard.tenant();
    for (let count = 0; count < 20; count++) await tenant.withKey(hookyard.admin, 'view');
    const page = await openAsOperator({ viewport: { width: 1280, height: 400 }, colorScheme: 'dark' });
    expect(await page.locator('.logo').evaluate((logo) => getComputedStyle(logo).backgroundColor)).toBe(
      'rgb(255, 255, 255)',
    );
    await follow(page, 'Keys and people');
    await page.goto(`${hookyard.origin}/dashboard/tenants/${tenant.id}/access`);
    const keys = page.getByRole('table', { name: 'API keys' }).locator('tbody tr');
    await press(page, 'Older');
    await eventually(async () => expect(await keys.count()).toBe(1));
    await press(page, 'Revoke');
    await page.getByRole('dialog').getByRole('button', { name: 'Revoke' }).click();
    await eventually(async () => expect(await keys.count()).toBe(20));
  });

  test('each attempt shows where it went, what was sent and what came back, also once its subscription is deleted', async () => {
    const script = (word) =>
      `function handler(webhook) { webhook.payload = { word: '${word}' }; return webhook; }`;
    const { tenant, receiver, page, visit, path } = await start({
      transform: script('before'),
      headers: { 'X-Token': 'sesame-1234' },
    });
    const headers = { 'x-request-id': 'r-42', 'x-seen': 'sesame-1234', 'set-cookie': 'session=1' };
    receiver.reply((request) =>
      request.path === '/first' ? { status: 500, headers, body: 'x'.repeat(5000) } : 200,
    );
    await tenant.publish({ id: 'e', key: 'k' });
    await tenant.deliveryOf('e', { status: 'failed' });
    await tenant.ok('PATCH', path, { url: receiver.url('/second'), transform: script('after') });
    const { id, attempts } = await tenant.deliveryOf('e', { status: 'succeeded' });
    expect(attempts).toMatchObject([
      {
        subscriptionUrl: receiver.url('/first'),
        requestBody: '{"word":"before"}',
        responseTruncated: true,
        responseHeaders: { 'x-request-id': 'r-42', 'x-seen': '********', 'set-cookie': '********' },
      },
      {
        subscriptionUrl: receiver.url('/second'),
        requestBody: null,
        responseTruncated: false,
        responseHeaders: null,
      },
    ]);
    const keys = `/v1/tenants/${tenant.id}/keys`;
    const { key } = await hookyard.admin.ok('POST', keys, { name: 'Deploy job', permissions: ['edit'] });
    await tenant.request('DELETE', path, undefined, { authorization: `Bearer ${key}` });
    await visit(`/deliveries/${id}`);
    for (const text of [receiver.url('/first'), 'Only the start of the reply is kept.', 'Reply headers'])
      await sees(page, text);
    expect(await inspect(page, 'attempts')).toEqual([]);

    await follow(page, 'A deleted subscription');
    await sees(page, /That was at .* by API key “Deploy job”/);
    await sees(page, 'order.shipped');
    expect(await inspect(page, 'deleted')).toEqual([]);
    await follow(page, 'Subscriptions');
    await field(page, 'Show deleted ones').check({ force: true });
    await follow(page, 'Shop');
    await sees(page, 'This subscription was deleted');
  });
}
