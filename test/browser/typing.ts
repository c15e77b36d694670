import { expect, test } from '@jest/globals';
import { Webhook } from 'standardwebhooks';
import { follow, press, sees } from './browser.js';
import { inspect } from './tour.js';

/** Nothing that was typed, ticked or made is lost or changed. */
export function typingTests({ hookyard, newReceiver, open, linkTo, choose, field }) {
  const start = async (fields = {}, refusals = []) => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    const { id } = await tenant.subscribe(receiver.url(), { name: 'Shop', ...fields });
    const link = await tenant.ok('POST', '/portal-links', { permissions: ['edit'] });
    const page = await open(link.url, { refusals });
    await follow(page, 'Shop');
    return { tenant, receiver, page, link, path: `/subscriptions/${id}` };
  };
  const save = async (page) => {
    await press(page, 'Save');
    await sees(page, 'Recent deliveries');
  };

  test('a stored secret is kept or replaced, and its mask never joins it', async () => {
    const auth = { type: 'basic', username: 'shop', password: 'pw1' };
    const { tenant, receiver, page, path } = await start({ headers: { 'X-Token': 'sesame' }, auth }, [400]);
    await follow(page, 'Edit');
    await field(page, 'Name of header 1').fill('X-Other');
    await press(page, 'Save');
    await sees(page, 'Type its value, or remove the header.');
    await field(page, 'Name of header 1').fill('X-Token');
    expect(
      await page.locator('input').evaluateAll((all) => all.filter(({ value }) => value.includes('***'))),
    ).toEqual([]);
    expect(await inspect(page, 'stored-secrets')).toEqual([]);
    await press(page, 'Replace: Password');
    await field(page, 'User name').fill('');
    await press(page, 'Save');
    await sees(page, 'Give a user name or a password');
    await field(page, 'User name').fill('shop');
    await field(page, 'Password').fill('pw2');
    await save(page);
    await tenant.ok('POST', `${path}/test`, {});
    expect(receiver.requests[0].headers).toMatchObject({
      'x-token': 'sesame',
      authorization: `Basic ${btoa('shop:pw2')}`,
    });
  });

  test('a dialog whose request has left shows its result', async () => {
    const { tenant, receiver, page, path } = await start({ dialect: 'proign' });
    let release;
    const held = new Promise((resolve) => (release = resolve));
    await page.route('**/rotate-secret', (route) => held.then(() => route.continue()));
    await choose(page, 'Rotate the secret');
    await sees(page, 'The old secret stops at once');
    const [request] = await Promise.all([page.waitForRequest('**/rotate-secret'), press(page, 'Rotate')]);
    await page.locator('button:disabled', { hasText: 'Cancel' }).waitFor();
    await page.keyboard.press('Escape');
    release();
    const secret = await field(page, 'Signing secret').inputValue();
    expect(request.postDataJSON()).toEqual({ overlap: '0s' });
    await tenant.ok('PATCH', path, { dialect: 'standard' });
    await tenant.ok('POST', `${path}/test`, {});
    expect(new Webhook(secret).verify(receiver.requests[0].body, receiver.requests[0].headers)).toBeDefined();
  });

  test('a change from ed25519 to HMAC shows the secret that signs', async () => {
    const { tenant, receiver, page, path } = await start({ signature: 'ed25519' });
    await follow(page, 'Edit');
    await field(page, 'Signature').selectOption('hmac');
    await press(page, 'Save');
    const secret = await field(page, 'Signing secret').inputValue();
    await tenant.ok('POST', `${path}/test`, {});
    expect(new Webhook(secret).verify(receiver.requests[0].body, receiver.requests[0].headers)).toBeDefined();
  });

  test('a script outlasts a template, a link and Back, and one that fails is saved only on purpose', async () => {
    const { tenant, page, path } = await start({ retry: { maxAttempts: 1 } });
    const script = 'function handler(webhook) { throw new Error("Mine"); }';
    await choose(page, 'Transform requests');
    await field(page, 'JavaScript').fill(script);
    await press(page, 'Slack');
    await press(page, 'Replace');
    await press(page, 'Undo');
    for (const leave of [() => follow(page, 'Events'), () => page.evaluate(() => history.back())]) {
      await leave();
      await sees(page, 'Discard what you typed?');
      await page.keyboard.press('Enter');
      await page.getByRole('dialog').waitFor({ state: 'detached' });
    }
    expect(await field(page, 'JavaScript').inputValue()).toBe(script);
    await press(page, 'Save');
    await sees(page, 'The script fails on the previewed event');
    expect((await tenant.get(path)).transform).toBeNull();
    await press(page, 'Save anyway');
    await tenant.until(path, { transform: script });
    await tenant.publish({});
    await sees(page, 'Once the script is mended');

    await follow(page, 'Edit');
    await field(page, 'Name').fill('Dropped');
    await follow(page, 'Events');
    await press(page, 'Discard');
    await page.getByRole('heading', { name: 'Events' }).waitFor();
  });

  test('a form keeps its values through a failed request, and a link that ends midway', async () => {
    const { tenant, page, link } = await start({}, [401, 'ERR_FAILED']);
    await follow(page, 'Edit');
    await field(page, 'Name').fill('Typed');
    await page.route('**/v1/tenants/*/subscriptions/*', (route) => route.abort(), { times: 1 });
    await page.keyboard.press('Enter');
    await sees(page, 'may have arrived all the same');
    await hookyard.admin.ok('DELETE', `/v1/tenants/${tenant.id}/portal-links/${link.id}`);
    await page.keyboard.press('Enter');
    await sees(page, 'Copy what you typed');
    expect(await field(page, 'Name').inputValue()).toBe('Typed');
  });

  test('ticks and filters last, a failed cancellation frees no ticked row, and a success is sent again only if asked', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    receiver.reply(({ json }) => (json.id === 'head' ? 500 : 200));
    await tenant.subscribe(receiver.url());
    await tenant.publish({ id: 'done' }, ...['head', 'second', 'third'].map((id) => ({ id, key: 'k' })));
    await tenant.deliveryOf('head', { status: 'failed' });
    const second = await tenant.deliveryOf('second');
    const page = await open(await linkTo(tenant), { refusals: ['ERR_FAILED'] });
    await follow(page, 'Deliveries');
    await field(page, 'Event type').fill('order.*');
    await page.waitForURL(/eventType=order/);
    await page.getByLabel('Select order.shipped done').check();
    await press(page, 'Retry 1');
    await sees(page, '1 of these had succeeded');
    await press(page, 'Go back');
    await page.getByLabel('Select order.shipped done').uncheck();

    for (const id of ['head', 'second', 'third']) await page.getByLabel(`Select order.shipped ${id}`).check();
    await follow(page, 'order.shipped');
    await follow(page, '← Deliveries');
    expect(await field(page, 'Event type').inputValue()).toBe('order.*');
    await tenant.publish(...Array(50).fill({}));
    await page.getByLabel('Select order.shipped third').waitFor({ state: 'detached' });
    await page.route(`**/${second.id}/cancel`, (route) => route.abort());
    await press(page, 'Cancel 3');
    await sees(page, '1 delivery cancelled');
    await sees(page, 'head: It was not tried.');
    await tenant.deliveryOf('second', { status: 'pending', waitingFor: 'earlier_delivery' });
  });
}
