import { expect, test } from 'vitest';
import { curate } from '../../functions/curate/job.ts';
import { mismo } from '../../functions/mismo/job.ts';
import { regulatory } from '../../functions/regulatory/job.ts';
import { scd2 } from '../../functions/scd2/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { BANK, event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { enter, follow, look, MARKUP, open, pausedAt, rowsOf, tabTo } from './pages.ts';

test("the keyboard leads from the runs to a job's charts, a run's timeline, and one of its rejects", async () => {
  const box = new Sandbox();
  for (const n of range(3))
    await box.run(
      mismo,
      box.write(
        `${n}.dat`,
        range(10 * (n + 1))
          .map((m) => event(`${n}-${m}`))
          .join(''),
      ),
    );
  const bad = [...range(30).map((n) => event(`D${n}`, { effective_date: undefined })), `${MARKUP}\n`];
  const { runId, steps } = await box.run(mismo, box.write('<b>&"x.dat', [event('OK'), ...bad].join('')), {
    maxRejected: 31,
  });
  const page = await open(box);
  expect((await rowsOf(page, 'Runs'))[0]).toEqual([
    ...[runId, 'succeeded', 'mismo', 'mismo', expect.any(String), expect.any(String)],
    ...['32', '1', '31', '0', ''],
  ]);

  await tabTo(page, page.locator('a[href$="/jobs/mismo"]').first());
  await enter(page);
  const heights = await page
    .getByRole('img', { name: 'Records read' })
    .locator('g')
    .evaluateAll((bars) => bars.map((bar) => bar.getBBox().height));
  expect(heights.map((height) => Math.round((32 * height) / heights[3]))).toEqual([10, 20, 30, 32]);
  expect(await page.getByRole('img', { name: 'Seconds' }).locator('g').count()).toBe(4);
  await look(page, 'job');

  await follow(page, runId);
  expect((await rowsOf(page, 'Steps')).map(([name]) => name)).toEqual(steps.map(({ name }) => name));
  const starts = await page
    .locator('.bar rect:not(.track)')
    .evaluateAll((bars) => bars.map((bar) => bar.getBoundingClientRect().x));
  expect([starts, starts.at(-1) > starts[0]]).toEqual([starts.toSorted((a, b) => a - b), true]);
  expect(await page.locator('.facts').innerText()).toMatch(/Peak memory\s+[1-9][\d,]+ MiB\s+Spilled\s+0 MiB$/);
  expect(await rowsOf(page, 'Tables')).toContainEqual(['event_meta', '1', '0', '0', '61', '3 to 4', '']);
  expect((await rowsOf(page, 'Inputs'))[0][0]).toBe(box.path('<b>&"x.dat'));
  await look(page, 'run');

  await follow(page, '31 (96.88%)');
  expect(await rowsOf(page, 'By reason')).toEqual([
    ['Missing effective_date', '30'],
    ['Malformed line', '1'],
  ]);
  expect(await rowsOf(page, 'Records')).toHaveLength(25);
  await look(page, 'rejects');
  await follow(page, 'Missing effective_date');
  await follow(page, 'Next');
  expect((await rowsOf(page, 'Records')).map(([place]) => place.slice(-3))).toEqual([
    ':27',
    ':28',
    ':29',
    ':30',
    ':31',
  ]);
  await follow(page, 'Any reason');

  await tabTo(page, page.getByRole('searchbox'));
  await page.keyboard.type('<SCRIPT>alert("');
  await enter(page);
  expect((await rowsOf(page, 'Records')).map((row) => row.slice(1))).toEqual([['Malformed line', MARKUP]]);
  expect([
    await page.getByRole('searchbox').inputValue(),
    await page.locator('main :is(img, script, b)').count(),
  ]).toEqual(['<SCRIPT>alert("', 0]);
});

test('a failed run shows its error and its data-quality figures, also on a narrow screen', async () => {
  const box = new Sandbox();
  const { runId } = await box.run(
    regulatory,
    box.writeAll('bank', { ...BANK, 'BRANCH.csv': `${BANK['BRANCH.csv']}7,Again\n` }),
  );
  const page = await open(box);
  await follow(page, runId);
  expect(await page.locator('.error').innerText()).toContain('BRANCH.BRANCH_ID is a duplicate key (2 rows)');
  expect((await rowsOf(page, 'Steps')).at(-1)[0]).toBe('stop-on-bad-rows failed');
  const quality = await rowsOf(page, 'Data quality');
  expect(quality[0]).toEqual(['BRANCH', 'repeated keys', 'Duplicate count', '1']);
  expect(quality).toContainEqual(['CUSTOMER', '', 'Row count', '2']);
  await look(page, 'failed');
  await page.setViewportSize({ width: 400, height: 760 });
  await page.emulateMedia({ colorScheme: 'dark' });
  await look(page, 'narrow');
});

test("one table's success does not hide another's failure, and the keyboard filters the runs", async () => {
  const box = new Sandbox();
  async function runCurate(table, night, records, options) {
    box.write(`in/API/${table}/${night}.json`, records.join('\n'));
    return box.run(curate, box.path(`in/API/${table}`), {
      ...{ source_table_name: table, source_level: 'in', destination_level: 'silver', schema: 'API' },
      flatten_instructions: [{ destination_tablename: table, flatten_command: 'select id from json' }],
      ...{ incremental: 'y', pkey: 'id', ...options },
    });
  }
  const records = (count) => range(count).map((id) => `{"id": ${id}}`);
  for (const night of range(4)) await runCurate('claims', night, records(20 + 10 * night));
  const failed = await runCurate('claims', 4, [...records(9), '{"id": null}'], { maxRejected: 0 });
  for (const night of range(5)) await runCurate('orders', night, records(90 - 7 * night));
  await box.run(scd2, bundled('events/scd2'));
  await box.run(regulatory, bundled('events/regulatory'));
  await box.run(mismo, bundled('events/mismo'));

  const page = await open(box);
  const targets = await rowsOf(page, 'Targets');
  expect(targets.map((row) => [row[0], row[1], row[6]]).slice(0, 2)).toEqual([
    ['silver_api.claims', 'failed', '0.67%'],
    ['silver_api.orders', 'succeeded', '0%'],
  ]);
  expect(targets.map(([name]) => name).slice(2)).toEqual(['mismo', 'regulatory', 'unified_customer_scd2']);
  expect(await page.getByRole('img', { name: '5 runs, of which 1 failed' }).locator('rect').count()).toBe(5);
  await look(page, 'overview');

  await tabTo(page, page.getByLabel('Status', { exact: true }));
  await page.keyboard.type('failed');
  await tabTo(page, page.getByRole('button', { name: 'Filter' }));
  await enter(page);
  expect((await rowsOf(page, 'Runs')).map(([runId]) => runId)).toEqual([failed.runId]);
  await page.setViewportSize({ width: 400, height: 760 });
  await look(page, 'overview-narrow');
});

test("a run's checks and parameters show, and a table's page has its columns, runs and sources", async () => {
  const box = new Sandbox();
  const checks = [
    { name: 'has a name', table: 'CUSTOMER', expect: 'name IS NOT NULL' },
    { name: MARKUP, table: 'TRANSACTION', expect: 'amount > 0' },
  ];
  const { runId } = await box.run(regulatory, box.writeAll('bank', BANK), { checks, dateOrder: 'day-first' });
  const page = await open(box);
  await follow(page, runId);
  expect((await rowsOf(page, 'Checks')).map((row) => row.slice(0, 4))).toEqual([
    [MARKUP, 'failed', 'TRANSACTION', '2'],
    ['has a name', 'passed', 'CUSTOMER', '0'],
  ]);
  expect(await rowsOf(page, 'Parameters')).toContainEqual(['dateOrder', 'day-first']);
  await look(page, 'checks');

  await follow(page, 'aml_customer_transactions');
  expect(await page.locator('.facts').innerText()).toMatch(/Rows\s+6\s+Columns\s+7/);
  expect(await rowsOf(page, 'Columns')).toContainEqual(['amount', 'decimal(15,2)']);
  expect((await rowsOf(page, 'Runs that wrote it'))[0].slice(4)).toEqual(['6', '0', '0', '6']);
  expect(await page.locator('.graph .name').allTextContents()).toEqual([
    ...['CUSTOMER', 'ACCOUNT', 'TRANSACTION'],
    'aml_customer_transactions',
  ]);
  expect(await page.locator('#query').innerText()).toMatch(/SELECT.*FROM/is);
  await look(page, 'table');
  await page.setViewportSize({ width: 400, height: 760 });
  await look(page, 'table-narrow');
});

test('a running run shows how far it is, and its page follows it to its end', async () => {
  const box = new Sandbox();
  const { wrap, reached, release } = pausedAt(/warehouse.append/);
  const running = box.run(mismo, box.write('a.dat', event('E1') + event('E2')), { wrap });
  await reached;
  const page = await open(box);
  expect((await rowsOf(page, 'Runs'))[0].slice(6)).toEqual(['', '', '', '', '']);
  await follow(page, /^\d{8}-/);
  expect(await page.locator('.notice').innerText()).toMatch(/^Writing tables: \d\d% of 2 rows, .* s left/);
  expect(await page.getByRole('progressbar').evaluate((bar) => bar.value)).toBeGreaterThan(0.5);
  await look(page, 'running');
  release();
  await running;
  await page.locator('.facts .succeeded').waitFor();
  expect(await page.getByRole('progressbar').count()).toBe(0);
});
