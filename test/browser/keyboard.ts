import { expect, test } from '@jest/globals';
import { sees } from './browser.js';

/** Presses Tab until the element has the focus, and then the keys. */
async function reach(page, element, ...keys) {
  const target = await element.elementHandle();
  for (let stops = 0; !(await target.evaluate((one) => one === document.activeElement)); stops++) {
    expect(stops).toBeLessThan(120);
    await page.keyboard.press('Tab');
  }
  for (const key of keys) await page.keyboard.press(key);
}

async function type(page, element, text) {
  await reach(page, element);
  await page.keyboard.type(text);
}

const button = (page, name) => page.getByRole('button', { name, exact: true }).last();

export function keyboardTests({ hookyard, newReceiver, open, openAsOperator, linkTo, field }) {
  test('a partner creates a subscription, and rotates its secret', async () => {
    const [tenant, receiver] = [await hookyard.tenant(), await newReceiver()];
    const page = await open(await linkTo(tenant));
    await reach(page, page.getByRole('link', { name: 'New subscription' }).first(), 'Enter');
    await type(page, field(page, 'URL'), receiver.url());
    await reach(page, page.getByRole('checkbox', { name: 'Inventory' }), 'Space');
    await reach(page, button(page, 'Create subscription'), 'Enter');
    const first = await field(page, 'Signing secret').inputValue();
    await reach(page, page.getByRole('dialog').getByRole('button').last(), 'Enter');
    await sees(page, 'Recent deliveries');
    expect((await tenant.get('/subscriptions')).data).toMatchObject([{ url: receiver.url() }]);

    await reach(page, button(page, 'More'), 'Enter');
    const item = page.getByRole('menuitem', { name: 'Rotate the secret' });
    await page.getByRole('menu').locator(':focus').waitFor();
    for (let stops = 0; stops < 10 && !(await item.and(page.locator(':focus')).count()); stops++)
      await page.keyboard.press('ArrowDown');
    await page.keyboard.press('Enter');
    await reach(page, button(page, 'Rotate'), 'Enter');
    expect(await field(page, 'Signing secret').inputValue()).not.toBe(first);
  });

  test('an operator creates a tenant', async () => {
    const page = await openAsOperator();
    await reach(page, button(page, 'New tenant'), 'Enter');
    await type(page, page.getByRole('dialog').getByRole('textbox').first(), 'typed-in');
    await page.keyboard.press('Enter');
    await page.getByRole('dialog').waitFor({ state: 'detached' });
    expect(await hookyard.admin.get('/v1/tenants/typed-in')).toMatchObject({ enabled: true });
  });
}
