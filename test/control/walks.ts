import { expect, test } from '@jest/globals';
import { freePort } from '../../apps/cli/src/embedded/ports.js';
import { usePrograms } from '../api/programs.js';
import { follow, press, sees, useBrowser } from '../browser/browser.js';
import { inspect } from '../browser/tour.js';
import { eventually } from '../harness/eventually.js';

export function walks(hookyard, newScene) {
  const open = useBrowser();
  const start = usePrograms();
  const portalOf = async ({ tenant }, options?) =>
    open((await tenant.ok('POST', '/portal-links', { permissions: ['edit'] })).url, options);
  const openAsOperator = async () => {
    const page = await open(hookyard.origin);
    await page.getByLabel('Admin or API key').fill(hookyard.adminKey);
    await page.keyboard.press('Enter');
    return page;
  };

  test('a blocked key is found and freed, and selected rows are cancelled and retried', async () => {
    const scene = await (await newScene({ name: 'Blue Fern Bakery' })).subscribe({ name: 'Warehouse' });
    await scene.blockKey('ord_1');
    await scene.blockKey('ord_2');
    const page = await portalOf(scene);
    await follow(page, 'Deliveries');
    await page.getByLabel('Search').fill('ord_1');
    await eventually(async () => expect(await page.locator('tbody tr').count()).toBe(3));
    await follow(page, 'Behind an earlier delivery');
    await sees(page, 'wait until it arrives, or is cancelled');
    await press(page, 'Cancel delivery');
    await sees(page, 'This delivery was cancelled');
    await scene.backlogIs(3);
    expect(scene.accepted).toEqual(['ord_1-1', 'ord_1-2']);

    await follow(page, 'Deliveries');
    for (const id of ['ord_2-0', 'ord_2-1', 'ord_1-1'])
      await page.getByLabel(`Select order.shipped ${id}`).check();
    expect(await inspect(page, 'selected')).toEqual([]);
    await press(page, 'Cancel 2');
    await sees(page, '2 deliveries cancelled');
    await scene.backlogIs(0);
    await page.getByLabel('Select order.shipped ord_2-1').check();
    await press(page, 'Retry 1');
    await eventually(() => expect(scene.accepted.slice(2)).toEqual(['ord_2-2', 'ord_2-1']));
  });

  test('an outage is recovered with one action, which leaves out what was cancelled', async () => {
    const scene = await (await newScene()).subscribe({ name: 'ERP', retry: { maxAttempts: 1 } });
    const { tenant } = scene;
    scene.receiver.reply(500);
    await tenant.publish({ id: 'given-up' });
    await tenant.deliveryOf('given-up', { status: 'dead' });
    await tenant.change(scene.subscription, {
      retry: { schedule: ['1h'] },
      disableAfter: { failures: 3, duration: '0s' },
    });
    const [cancelled] = await scene.blockKey('x', 1);
    await tenant.ok('POST', `/deliveries/${cancelled.id}/cancel`);
    await scene.blockKey('k');
    await tenant.until(scene.path, { enabled: false });

    const page = await portalOf(scene);
    await follow(page, 'ERP');
    await sees(page, 'Its subscription is not sending');
    expect(await inspect(page, 'outage')).toEqual([]);
    await sees(page, 'Not yet received: 1 given up, 3 waiting');
    scene.receiver.reply(200);
    await press(page, 'Recover');
    await sees(page, 'Recovered: nothing is owed');
    await tenant.deliveryOf('given-up', { status: 'succeeded' });
    await scene.backlogIs(0);
    expect(scene.accepted.filter((id) => id !== 'given-up')).toEqual(['k-0', 'k-1', 'k-2']);

    scene.receiver.reply(500);
    await scene.blockKey('y');
    await press(page, 'More');
    await page.getByRole('menuitem', { name: 'Cancel all that wait' }).click();
    expect(await inspect(page, 'cancel-all')).toEqual([]);
    await press(page, 'Cancel them');
    await sees(page, '3 deliveries cancelled');
  });

  test("a delivery is found by its receiver's id, and the operator erases its data", async () => {
    const scene = await (await newScene()).subscribe({ dialect: 'ibakepro' });
    await scene.tenant.publish({ id: 'wanted', type: 'cake.baked', data: 'for Ada' }, {}, {});
    const [{ json }] = await scene.receiver.waitFor(1, ({ body }) => body.includes('Ada'));
    const page = await openAsOperator();
    await follow(page, scene.tenant.id);
    await follow(page, 'Deliveries');
    await page.getByLabel('Search').fill(json.id);
    await page.waitForURL(/q=whk_/);
    await eventually(async () => expect(await page.locator('tbody tr').count()).toBe(1));
    await follow(page, 'cake.baked');
    await sees(page, 'for Ada');
    await follow(page, 'wanted');
    await press(page, 'Erase…');
    await press(page, 'Erase');
    await sees(page, 'Kafka keeps its own copies until');
    await press(page, 'Done');
    await sees(page, 'The data was erased');
    expect(await page.content()).not.toContain('for Ada');
  });

  test('an operator finds the failing tenant', async () => {
    const scene = await (await newScene({ name: 'Harbour Freight' })).subscribe({ name: 'Dispatch' });
    await scene.blockKey('k', 400);
    const page = await openAsOperator();
    await follow(page, 'Overview');
    const worst = (table) => page.getByRole('table', { name: table }).locator('tbody tr').first();
    await sees(page, 'Succeeded attempts');
    expect(await worst('Tenants').textContent()).toBe('Harbour Freight1400');
    expect(await inspect(page, 'trouble')).toEqual([]);
    await worst('Subscriptions').getByRole('link').click();
    await page.getByRole('heading', { name: 'Dispatch' }).waitFor();
    await sees(page, 'Not yet received: 400 waiting');
  });

  test("a first visit is in the company's colours, and its sample refuses a wrong secret", async () => {
    const [scene, port] = [await newScene({ name: 'Blue Fern Bakery' }), await freePort()];
    const page = await portalOf(scene);
    await page.getByLabel("Your endpoint's URL").fill(`http://127.0.0.1:${port}/`);
    expect(await page.title()).toBe('Subscriptions · Northwind');
    expect(await page.locator('body').innerText()).not.toContain('Hookyard');
    expect(await page.locator('img.logo').evaluate(({ naturalWidth }) => naturalWidth)).toBe(77);
    const colour = await page
      .getByRole('link', { name: 'New subscription' })
      .evaluate((link) => getComputedStyle(link).backgroundColor);
    expect(colour).toMatch(/^rgb\(1\d\d, \d\d, 0\)$/);
    await press(page, 'Add the endpoint');

    const sample = await page.getByLabel('Sample receiver').textContent();
    const listen = (SECRET) =>
      start(['--input-type=module', '--eval', sample], { SECRET, PORT: port, HOST: '127.0.0.1' });
    const isListening = () => eventually(() => fetch(`http://127.0.0.1:${port}/`));
    const wrong = listen('whsec_d3Jvbmc=');
    await isListening();
    await press(page, 'Send a signed test');
    await sees(page, 'Check that it has the whole secret');
    wrong.child.kill();
    await wrong.ended;
    const right = listen(await page.getByLabel('Signing secret').inputValue());
    await isListening();
    await press(page, 'Send a signed test');
    await sees(page, 'Your first webhook has arrived');
    await right.until(/webhook\.test/);
    expect(await inspect(page, 'first-visit')).toEqual([]);
  });
}
