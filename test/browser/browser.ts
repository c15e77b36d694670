import { afterAll, afterEach, beforeAll, expect } from '@jest/globals';
import axe from 'axe-core';
import { chromium, type Browser, type BrowserContextOptions, type Page } from 'playwright-core';
import { INSTALLING_MS, tool } from '../harness/tools.js';

/**
 * Gives a function that opens a URL in a fresh profile. A test fails if its pages wrote to the console
 * or asked another host for anything. `refusals` are the statuses that the test provokes, which Chromium logs.
 */
export function useBrowser() {
  let browser: Browser;
  const complaints: string[] = [];
  beforeAll(async () => {
    browser = await chromium.launch({ executablePath: await tool('chromium'), args: ['--disable-gpu'] });
  }, INSTALLING_MS);
  afterEach(async () => {
    const found = complaints.splice(0);
    await Promise.all(browser.contexts().map((context) => context.close()));
    complaints.length = 0;
    expect(found).toEqual([]);
  });
  afterAll(() => browser.close());

  return async (
    url: string,
    { refusals = [], ...options }: BrowserContextOptions & { refusals?: unknown[] } = {},
  ) => {
    const context = await browser.newContext({
      viewport: { width: 1280, height: 800 },
      locale: 'en-GB',
      reducedMotion: 'reduce',
      ...options,
    });
    const page = await context.newPage();
    page.on('pageerror', (error) => complaints.push(error.message));
    page.on('console', (message) => {
      if (!refusals.some((refusal) => message.text().includes(String(refusal))))
        complaints.push(`${message.text()} (${message.location().url})`);
    });
    page.on('request', (request) => {
      if (new URL(request.url()).hostname !== '127.0.0.1') complaints.push(`Asked for ${request.url()}`);
    });
    await page.goto(url);
    return page;
  };
}

export function press(page: Page, name: string) {
  return page.getByRole('button', { name, exact: true }).last().click();
}

export function follow(page: Page, name: string) {
  return page.getByRole('link', { name, exact: true }).first().click();
}

export function sees(page: Page, text: string | RegExp) {
  return page.getByRole('main').or(page.getByRole('dialog')).getByText(text).first().waitFor();
}

/** What axe rates serious or critical, and any sideways scrolling. */
export async function faultsOf(page: Page) {
  if (!(await page.evaluate(() => 'axe' in window))) await page.evaluate(axe.source);
  // Chromium keeps listing a transition that has finished inside a closed <details>.
  await page.waitForFunction(() =>
    document.getAnimations().every(({ playState }) => playState === 'finished'),
  );
  return page.evaluate(async () => {
    const { violations } = await window.axe.run({ resultTypes: ['violations'], preload: false });
    const faults = violations
      .filter(({ impact }) => impact === 'serious' || impact === 'critical')
      .map(({ id, nodes: [node] }) => `${id}: ${node.html} ${node.failureSummary}`);
    return document.documentElement.scrollWidth > innerWidth ? [...faults, 'Scrolls sideways'] : faults;
  });
}
