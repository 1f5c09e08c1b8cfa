import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { click, enter, look, open, pausedAt, rowsOf } from './pages.ts';

const scrolled = (page) => page.evaluate(() => window.scrollY);

/** Two files of 160 rejects each, with 31 reasons. */
async function rejects() {
  const box = new Sandbox();
  const checks = range(30).map((n) => ({ name: `rule ${n}`, expect: `loan_id <> 'LN${n}'`, onFailure: 'reject' }));
  const lines = (name) =>
    range(160).map((n) => (n < 30 ? event(name + n, {}, { loan: `LN${n}` }) : `${name} line ${n + 1}\n`));
  const files = Object.fromEntries(['north', 'farnorth'].map((name) => [`${name}.dat`, lines(name).join('')]));
  const { runId } = await box.run(mismo, box.writeAll('in', files), { checks, maxRejected: '100%' });
  return open(box, `jobs/mismo/${runId}/rejects`);
}

async function search(page, text) {
  await page.getByRole('searchbox').fill(text);
  await enter(page);
  return (await rowsOf(page, 'Records')).map(([, , record]) => record);
}

test('rejects are found by place, by a pasted word and within a reason, and every reason can be reached', async () => {
  const page = await rejects();
  expect(await search(page, 'north.dat:157')).toEqual(['north line 157']);
  expect(await search(page, 'farnorth line 157 ')).toEqual(['farnorth line 157']);
  await page.goBack();
  expect([await page.getByRole('searchbox').inputValue(), await rowsOf(page, 'Records')]).toEqual([
    'north.dat:157',
    [expect.anything()],
  ]);

  await click(page, 'Show all');
  await click(page, 'Next', page.locator('#by-reason'));
  expect(await rowsOf(page, 'By reason')).toHaveLength(6);
  await click(page, 'First', page.locator('#by-reason'));
  await click(page, 'Malformed line');
  expect(await search(page, 'farnorth')).toEqual(range(25).map((n) => `farnorth line ${31 + n}`));
  await click(page, 'Next', page.locator('#records'));
  expect((await rowsOf(page, 'Records'))[0][2]).toBe('farnorth line 56');
  expect(Math.round((await page.locator('#records h2').boundingBox()).y)).toBe(0);
});

test('on a narrow screen a reject is readable, and a skip link leads to the records and to the filter', async () => {
  const page = await rejects();
  await page.setViewportSize({ width: 390, height: 760 });
  const skip = async () => {
    for (const key of ['Tab', 'Enter', 'Tab']) await page.keyboard.press(key);
  };
  await page.keyboard.press('Tab');
  await page.keyboard.press('Enter');
  for (const cell of await page.locator('#records tbody tr').first().locator('td').all()) {
    const { x, y, width } = await cell.boundingBox();
    expect([x >= 0, x + width <= 390, width > 300, y < 760]).toEqual([true, true, true, true]);
  }
  await look(page, 'rejects-narrow');
  await click(page, 'Millrace');
  await skip();
  expect(await page.evaluate(() => document.activeElement.name)).toBe('status');
});

test('after Back, the filter agrees with the list', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  const page = await open(box);
  const status = page.getByLabel('Status', { exact: true });
  await status.selectOption('failed');
  await Promise.all([page.waitForEvent('load'), page.getByRole('button', { name: 'Filter' }).click()]);
  expect(await page.locator('#runs p').innerText()).toBe('No run matches.');
  await page.goBack();
  expect([await status.inputValue(), await rowsOf(page, 'Runs')]).toEqual(['', [expect.anything()]]);
});

test('a page shows a run that starts later, and keeps what was typed, the focus and the history', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  const page = await open(box);
  const from = page.getByLabel('From');
  await page.getByLabel('Status', { exact: true }).selectOption('failed');
  await from.fill('2026-01-02');
  const { wrap, reached, release } = pausedAt(/warehouse.append/);
  const running = box.run(mismo, box.write('b.dat', event('E2')), { wrap });
  await reached;
  await page.locator('#runs .running').waitFor();
  expect(await page.evaluate(() => [...new FormData(document.forms[0]).values(), document.activeElement.name])).toEqual(
    [...['failed', '', '2026-01-02', ''], 'from'],
  );

  await click(page, /^\d{8}-/);
  const details = page.locator('#parameters details').first();
  await details.locator('summary').click();
  const { y } = await details.boundingBox();
  expect(await scrolled(page)).toBeGreaterThan(0);
  release();
  await running;
  await page.locator('.facts .succeeded').waitFor();
  expect(await details.evaluate(({ open }) => open)).toBe(true);
  expect(Math.abs((await details.boundingBox()).y - y)).toBeLessThan(2);
  await page.goBack();
  expect(await page.title()).toBe('Overview · Millrace');
});

test('once refreshing is stopped, it stays so on other pages', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  const page = await open(box);
  await page.clock.install();
  await page.getByRole('button', { name: 'Stop refreshing' }).click();
  await page.goto(`${page.url()}jobs/mismo`);
  const requests = [];
  page.on('request', (request) => requests.push(request.resourceType()));
  await box.run(mismo, box.write('b.dat', event('E2')));
  await page.clock.runFor(10_000);
  expect([requests, await rowsOf(page, 'Runs')]).toEqual([[], [expect.anything()]]);

  await page.getByRole('button', { name: 'Start refreshing' }).click();
  await page.clock.runFor(3000);
  await page.locator('#runs tbody tr').nth(1).waitFor();
});
