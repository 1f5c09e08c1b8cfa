// With SCREENSHOTS=DIR, each page that is looked at is saved there.
import { join } from 'node:path';
import { chromium } from 'playwright-core';
import { expect, onTestFinished } from 'vitest';
import { startConsole } from '../support/console.ts';
import { intercepting } from '../support/faults.ts';
import { range } from '../support/samples.ts';

export const MARKUP = '<img src=x onerror=alert(1)><script>alert("2")</script>';

/** Opens the console in Chromium. The test fails if a page logs anything, or asks for another address. */
export async function open(box, path = '') {
  const url = await startConsole(box);
  const browser = await chromium.launch({
    executablePath: process.env.CHROMIUM ?? '/usr/bin/chromium',
    args: ['--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1'],
  });
  const page = await browser.newPage({ viewport: { width: 1200, height: 760 } });
  const mishaps = [];
  page.on('console', (message) => mishaps.push(message.text()));
  page.on('dialog', (dialog) => mishaps.push(`dialog ${dialog.message()}`));
  page.on('request', (request) => request.url().startsWith(url) || mishaps.push(request.url()));
  onTestFinished(async () => {
    await browser.close();
    expect(mishaps).toEqual([]);
  });
  await page.goto(url + path);
  return page;
}

/** Reaches a link or a field with the Tab key alone. */
export async function tabTo(page, target) {
  for (const _ of range(100)) {
    await page.keyboard.press('Tab');
    if (await target.evaluate((element) => element === document.activeElement)) return;
  }
  throw new Error(`The keyboard does not reach ${target}.`);
}

export const enter = (page) => Promise.all([page.waitForEvent('load'), page.keyboard.press('Enter')]);

export async function follow(page, name) {
  await tabTo(page, page.getByRole('link', { name }).first());
  await enter(page);
}

export const rowsOf = (page, name) =>
  page
    .getByRole('table', { name, exact: true })
    .locator('tbody tr')
    .evaluateAll((rows) => rows.map((row) => [...row.cells].map((cell) => cell.textContent.trim())));

export async function look(page, name) {
  expect(await page.evaluate(() => document.documentElement.scrollWidth <= window.innerWidth), `${name} fits`).toBe(
    true,
  );
  if (!process.env.SCREENSHOTS) return;
  // The test's temporary home would say nothing to a reader of the README.
  await page.locator('header > span').evaluate((home) => home.replaceChildren('.millrace'));
  await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}.png`) });
}

export const factsOf = (page) => page.locator('.facts').innerText();

export async function click(page, name, within = page) {
  await Promise.all([page.waitForEvent('load'), within.getByRole('link', { name }).first().click()]);
}

/** Holds a run up at its first write that matches, until `release` is called. */
export function pausedAt(pattern) {
  const [hasCome, mayGoOn] = [Promise.withResolvers(), Promise.withResolvers()];
  const wrap = intercepting(async (name, _, proceed) => {
    if (pattern.test(name)) await Promise.all([hasCome.resolve(), mayGoOn.promise]);
    return proceed();
  });
  return { wrap, reached: hasCome.promise, release: mayGoOn.resolve };
}
