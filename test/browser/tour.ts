import { join } from 'node:path';
import type { Page } from 'playwright-core';
import { faultsOf, press, sees } from './browser.js';

type Stop = [name: string, path: string, ready: string, then?: (page: Page) => Promise<unknown>];

const LOOKS = [
  ['wide', { width: 1280, height: 800 }, 'light'],
  ['narrow', { width: 375, height: 740 }, 'dark'],
] as const;

const dialog = (button: string, text: string) => async (page: Page) => {
  await press(page, button);
  await page.getByRole('dialog').getByText(text).first().waitFor();
};

export function partnerStops({ warehouse, erp, unverified, waiting, failed }): Stop[] {
  const at = '/tenants/northwind';
  const replay = async (page: Page) => {
    await press(page, 'More');
    await page.getByRole('menuitem', { name: 'Replay events' }).click();
    await sees(page, 'What to send');
  };
  return [
    ['subscriptions', `${at}/subscriptions`, 'Courier dispatch'],
    ['subscription', `${at}/subscriptions/${warehouse.id}`, 'Attempts that succeeded'],
    ['disabled', `${at}/subscriptions/${erp.id}`, 'This subscription is disabled'],
    ['replay', `${at}/subscriptions/${unverified.id}`, 'handshake', replay],
    ['form', `${at}/subscriptions/${warehouse.id}/edit`, 'The sample matches'],
    ['deliveries', `${at}/deliveries`, 'ord_1041'],
    ['delivery', `${at}/deliveries/${failed.id}`, 'It will be retried'],
    ['waiting', `${at}/deliveries/${waiting.id}`, 'Behind an earlier delivery'],
    ['events', `${at}/events`, 'evt_1041_created'],
    ['journey', `${at}/events/journey?id=evt_1043_shipped`, 'Filtered out'],
    ['catalog', '/catalog', 'Billing', (page) => page.getByRole('button', { name: 'order.shipped' }).click()],
  ];
}

export const OPERATOR_STOPS: Stop[] = [
  ['plans', '/plans', 'Plans', dialog('New plan', 'Hidden fields')],
  ['search', '/subscriptions', 'Courier dispatch'],
  ['usage', '/usage', 'northwind'],
  ['audit', '/audit', 'succeeded'],
  ['configuration', '/configuration', 'Compare'],
  ['team', '/team', 'Operator keys'],
  ['overview', '/overview', 'Succeeded attempts'],
  ['tenants', '/tenants', 'Blue Fern Bakery'],
  ['access', '/tenants/northwind/access', 'view, edit, publish'],
  ['event-type', '/catalog?q=order', 'Orders', dialog('New event type', 'JSON Schema')],
  ['dialects', '/dialects', 'The format of our old sender.'],
  ['source', '/sources/new', 'No preview yet'],
  ['import', '/catalog', 'Billing', dialog('Import…', 'AsyncAPI')],
  ['dead', '/dead-deliveries', 'Its attempts were used up.'],
  ['rejected', '/rejected-events', 'north-wind'],
  ['record', '/rejected-events?tenant=northwind', 'stock.low', dialog('See the record', 'TENT-2')],
];

/** The page's faults in both looks. With SCREENSHOTS set to a folder, it leaves a picture of each there. */
export async function inspect(page: Page, name: string) {
  const faults = [];
  await page.getByRole('status', { name: 'Loading' }).first().waitFor({ state: 'detached' });
  for (const [look, viewport, colorScheme] of LOOKS) {
    await page.setViewportSize(viewport);
    await page.emulateMedia({ colorScheme });
    await page.waitForFunction(
      (scheme) =>
        document.documentElement.dataset.mantineColorScheme === scheme &&
        [...document.querySelectorAll('.recharts-surface')].every(
          ({ clientWidth }) => clientWidth < innerWidth,
        ),
      colorScheme,
    );
    faults.push(...(await faultsOf(page)).map((fault) => `${name}, ${look}: ${fault}`));
    if (process.env.SCREENSHOTS)
      await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${look}.png`), fullPage: true });
  }
  await page.setViewportSize(LOOKS[0][1]);
  return faults;
}

export async function tour(page: Page, stops: Stop[]) {
  const faults = [];
  for (const [name, path, ready, then] of stops) {
    // Within the page, as a link would go: loading it anew would mean loading axe anew.
    await page.evaluate((to) => history.pushState(null, '', `/dashboard${to}`), path);
    await sees(page, ready);
    await then?.(page);
    faults.push(...(await inspect(page, name)));
  }
  return faults;
}
