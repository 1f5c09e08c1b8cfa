import { globSync, readFileSync, rmSync } from 'node:fs';
import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { source } from '../support/curate.ts';
import { dyingFrom } from '../support/faults.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { click, factsOf, look, open, rowsOf } from './pages.ts';

const BROKEN_BANK = { ...BANK, 'BRANCH.csv': `${BANK['BRANCH.csv']}7,Again\n` };
const FILES = 'Files that its rows come from';

test('a table that a stopped run may have written shows no count, and links to that run', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  const wrap = dyingFrom(/^output\./);
  await box.run(mismo, box.write('b.dat', event('E2') + event('E3')), { wrap }).catch(() => {});
  expect(await box.rows('SELECT count(*) FROM kafka_event')).toEqual([[3]]);
  const page = await open(box, 'tables/kafka_event');
  expect(await factsOf(page)).toMatch(/^Rows\s+unknown/);
  expect(await page.locator('.notice').innerText()).toMatch(
    /did not finish, and may have changed this table. Rows before it: 1\./,
  );
  expect(await page.locator('.box.current').textContent()).toMatch(/stopped.*rows unknown/s);
  await look(page, 'table-stopped');
  await click(page, /^\d{8}-/, page.locator('.notice'));
  expect(await factsOf(page)).toMatch(/^Status\s+stopped/);
  await click(page, 'Millrace');
  expect((await rowsOf(page, 'Runs'))[0].slice(6)).toEqual(['', '', '', '', '']);

  await box.run(mismo, box.path('b.dat'));
  await click(page, 'kafka_event');
  expect([await factsOf(page), await page.locator('.notice').count()]).toEqual([
    expect.stringMatching(/^Rows\s+3\s/),
    0,
  ]);
});

test('a check that only warns does not say that its rows were loaded, if another has failed the run', async () => {
  const box = new Sandbox();
  const checks = ['warn', 'fail'].map((onFailure) => ({
    name: onFailure,
    table: 'TRANSACTION',
    expect: 'amount > 0',
    onFailure,
  }));
  const { runId } = await box.run(regulatory, box.writeAll('bank', BANK), { checks });
  const page = await open(box, `jobs/regulatory/${runId}`);
  expect((await rowsOf(page, 'Checks')).map((row) => row.at(-1))).toEqual([
    'not loaded: the run failed, and nothing was loaded',
    'rejected, and the run failed',
  ]);
  await click(page, 'See its rejects');
  expect(await rowsOf(page, 'Records')).toHaveLength(2);
});

test('skipped runs hide neither a failure nor the charts', async () => {
  const box = new Sandbox();
  await box.run(mismo, box.write('a.dat', event('E1')));
  await box.run(regulatory, box.writeAll('good', BANK));
  const failed = await box.run(regulatory, box.writeAll('bad', BROKEN_BANK));
  const { runId, status } = await box.run(regulatory, box.path('good'));
  const record = JSON.parse(readFileSync(box.path(`home/runs/regulatory/${runId}.json`), 'utf8'));
  for (const later of range(70).map((n) => `${runId.slice(0, 16)}fff${String(n).padStart(4, '0')}`))
    box.write(`home/runs/regulatory/${later}.json`, JSON.stringify({ ...record, runId: later }));
  const page = await open(box);
  const targets = async () => (await rowsOf(page, 'Targets')).map((row) => row.slice(0, 2).join(' '));
  expect([status, await targets()]).toEqual(['skipped', ['regulatory failed', 'mismo succeeded']]);
  await page.goto(`${page.url()}jobs/regulatory`);
  expect(await page.getByRole('img', { name: 'Seconds' }).locator('g').count()).toBe(2);
  await click(page, 'Graph');
  await click(page, 'failed');
  expect(await page.title()).toContain(failed.runId);
});

test('a table lists all the files that its rows come from, and no other', async () => {
  const { box, load } = source({ t: 'select * from json' }, { incremental: 'n', pkey: undefined });
  await load([{ id: 1 }]);
  const [old] = globSync(box.path('**/*.json'), { exclude: (path) => path.includes('home') });
  rmSync(old);
  await load([{ id: 2 }]);
  for (const n of range(31)) await box.run(mismo, box.write(`events/${n}.dat`, event(`E${n}`)));
  await box.rollBack(mismo, box.lastRun);

  const page = await open(box, 'tables/event_meta');
  const files = async () => (await rowsOf(page, FILES)).map(([file]) => file);
  const first = await files();
  await click(page, 'Next', page.getByRole('navigation', { name: `Pages of ${FILES}` }));
  expect([...first, ...(await files())]).toEqual(range(30).map((n) => box.path(`events/${29 - n}.dat`)));
  await click(page, 'Millrace');
  await click(page, 'out_s.t', page.locator('#tables'));
  expect(await files()).toEqual([expect.not.stringContaining(old)]);
});

test('a rollback links to the run that it undid and is filed under its target, unless it was refused', async () => {
  const { box, load } = source({ t: 'select * from json' });
  const first = await load([{ id: 1 }]);
  const second = await load([{ id: 2 }]);
  await load([{ id: 3 }]).then((third) => box.cli('rollback', third.runId));
  expect((await box.cli('rollback', first.runId)).stderr).toContain(second.runId);
  const page = await open(box);
  expect((await rowsOf(page, 'Targets')).map((row) => row.slice(0, 3))).toEqual([['out_s.t', 'rolled back', 'curate']]);
  const runs = await rowsOf(page, 'Runs');
  expect(runs.slice(0, 2).map((row) => row.slice(1, 4).join(' '))).toEqual([
    'failed rollback out_s.t',
    'succeeded rollback out_s.t',
  ]);
  await click(page, runs[1][0]);
  await click(page, runs[2][0]);
  expect(await factsOf(page)).toMatch(/^Status\s+rolled back/);
  await click(page, 'out_s.t', page.locator('.facts'));
  expect(await rowsOf(page, 'Runs')).toHaveLength(5);
});
