import { expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { publish } from '../../functions/publish/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { jsonLines, Pipelines } from '../support/pipelines.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { click, factsOf, follow, look, MARKUP, open, rowsOf } from './pages.ts';

const LOANS = `
  CREATE STREAMING TABLE raw (CONSTRAINT positive EXPECT (amount > 0) ON VIOLATION DROP ROW) COMMENT '${MARKUP}'
  AS SELECT * FROM STREAM read_files('/in', format => 'json', schema => 'loan string, amount int, code string');
  CREATE TEMPORARY VIEW coded AS SELECT loan, amount, CAST(code AS INT) AS code FROM raw;
  CREATE STREAMING TABLE latest FLOW AUTO CDC FROM STREAM raw KEYS (loan) SEQUENCE BY amount;
  CREATE MATERIALIZED VIEW totals (CONSTRAINT small EXPECT (total < 1000) ON VIOLATION FAIL UPDATE)
  AS SELECT loan, sum(amount + code) AS total FROM coded JOIN event_meta ON loan = loan_id GROUP BY loan`;

const payment = (amount, code = '0') => ({ loan: 'LN1', amount, code });

async function loans() {
  const box = new Pipelines(LOANS);
  await box.run(mismo, box.write('events/a.dat', event('E1')));
  const run = await box.load({ '1.json': jsonLines(payment(5), payment(7), payment(-1)) });
  return { box, run };
}

const byName = async (page, table) =>
  Object.fromEntries((await rowsOf(page, table)).map(([name, ...cells]) => [name, cells]));

/** The texts that leave their boxes, and the boxes that overlap another. */
const layoutFaults = (page) =>
  page.locator('.box').evaluateAll((boxes) => {
    const places = boxes.map((box) => box.querySelector('rect').getBoundingClientRect());
    const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right && a.top < b.bottom && b.top < a.bottom;
    const sticksOut = (box, n) =>
      [...box.querySelectorAll('text')].some((text) => text.getBoundingClientRect().right > places[n].right);
    return boxes.flatMap((box, n) =>
      sticksOut(box, n) || places.some((other) => meet(places[n], other)) ? box.textContent : [],
    );
  });

test('the graph leads from files through the tables of several jobs to a topic', async () => {
  const { box } = await loans();
  await box.run(publish, [], { table: 'totals', key: 'loan', eventType: 'Total' });
  const page = await open(box);
  await follow(page, 'Graph');
  expect(await byName(page, 'As a list')).toMatchObject({
    events: ['source', '', '', '', '', expect.stringContaining('event_meta')],
    event_meta: ['table', 'succeeded', '1 row', '', 'events', 'totals'],
    raw: ['table', 'succeeded', '2 rows', 'positive: 1 row', 'in', 'codedlatest'],
    coded: ['view', '', '', '', 'raw', 'totals'],
    totals: ['table', 'succeeded', '1 row', '', 'codedevent_meta', 'totals (files)'],
    'totals (files)': ['topic', 'succeeded', '', '', 'totals', ''],
  });
  expect(await layoutFaults(page)).toEqual([]);
  await look(page, 'graph-of-three-jobs');

  await Promise.all([page.waitForEvent('load'), page.locator('.graph a[href$="/raw"]').click()]);
  expect(await page.locator('main > p').allInnerTexts()).toEqual([MARKUP, 'Failed check: positive: 1 row']);
  expect(await page.locator('#query code').innerText()).toMatch(/^SELECT \* FROM STREAM read_files\('\/in'/);
  expect(await page.locator('#what-it-reads-and-feeds p').allInnerTexts()).toEqual([
    'Reads: in',
    'Feeds: coded, latest',
  ]);
  expect((await rowsOf(page, 'Files that its rows come from')).map(([file]) => file)).toEqual([box.path('in/1.json')]);
  await look(page, 'pipeline-table');
  await follow(page, 'latest');
  expect(await page.locator('#query code').innerText()).toBe('AUTO CDC FROM STREAM raw KEYS (loan) SEQUENCE BY amount');
  expect(await page.locator('#files-that-its-rows-come-from').count()).toBe(0);
});

test("a pipeline's run shows what each table got and dropped, and the dataset that failed", async () => {
  const { box, run } = await loans();
  const ofQuery = await box.update({ '2.json': jsonLines(payment(9, 'x')) });
  const ofExpectation = await box.update({ '2.json': jsonLines(payment(5000)) });
  const page = await open(box);
  async function datasetsOf({ runId }, name) {
    await click(page, 'Millrace');
    await click(page, runId);
    await look(page, name);
    await page.getByText('As a list').click();
    const all = await byName(page, 'Datasets');
    return ['raw', 'coded', 'totals'].map((dataset) => all[dataset].slice(1, 4).filter(Boolean).join('; '));
  }
  expect(await datasetsOf(run, 'pipeline-run')).toEqual([
    'succeeded; got 2, dropped 1; positive: 1 row',
    '',
    'succeeded; got 1',
  ]);
  expect(await datasetsOf(ofQuery, 'pipeline-failed')).toEqual(['not written', 'failed', 'not written']);
  expect(await datasetsOf(ofExpectation, 'pipeline-stopped')).toEqual([
    'not written',
    '',
    'failed; dropped 1; small: 1 row',
  ]);
  await click(page, 'Graph');
  expect((await byName(page, 'As a list')).totals.slice(1, 4)).toEqual(['failed', '1 row', 'small: 1 row']);
});

test('a hundred tables, and a source with a long name, keep their texts inside boxes that do not overlap', async () => {
  const folder = `${'融資'.repeat(20)}/${'W'.repeat(60)}`;
  const bronze = range(10).map(
    (n) => `CREATE STREAMING TABLE bronze.feed_${n} AS FROM STREAM read_files('/in/${folder}')`,
  );
  const silver = range(60).map(
    (n) => `CREATE MATERIALIZED VIEW silver.entity_${n} AS SELECT k FROM bronze.feed_${n % 10}`,
  );
  const gold = range(30).map(
    (n) =>
      `CREATE MATERIALIZED VIEW gold.report_${n} AS
        FROM silver.entity_${n} JOIN silver.entity_${(n + 31) % 60} USING (k)`,
  );
  const box = new Pipelines([...bronze, ...silver, ...gold].join(';\n'));
  await box.load({ [`${folder}/1.json`]: jsonLines({ k: 1 }) });
  const page = await open(box, 'graph');
  expect([await page.locator('.box').count(), await page.locator('.arrows path').count()]).toEqual([101, 130]);
  expect(await layoutFaults(page)).toEqual([]);
  expect((await page.locator('.box .name').last().boundingBox()).height).toBeGreaterThan(11);
  await page.locator('.graph a[href$="/bronze.feed_1"]').hover();
  expect(await page.locator('.own:visible path').count()).toBe(7);
  await look(page, 'graph-large');
  await page.setViewportSize({ width: 390, height: 760 });
  await look(page, 'graph-narrow');
});

test('an erasure and maintenance show as runs of the targets that they work on', async () => {
  const box = new Sandbox();
  box.write('environments.json', JSON.stringify({ local: { subjects: { loan: { event_meta: 'loan_id' } } } }));
  await box.run(mismo, box.write('a.dat', event('E1') + event('E2', {}, { loan: 'Zqx' })));
  expect(await box.cli('erase', 'loan', 'Zqx', '--config', 'environments.json')).toMatchObject({ status: 0 });
  expect(await box.cli('maintain')).toMatchObject({ status: 0 });
  const page = await open(box);
  const runs = await rowsOf(page, 'Runs');
  expect(runs.map((row) => row.slice(1, 4).join(' '))).toEqual([
    'succeeded maintenance mismo',
    'succeeded erase mismo',
    'succeeded mismo mismo',
  ]);
  await click(page, runs[1][0]);
  expect(await rowsOf(page, 'Erased')).toContainEqual(['rows removed', '1', 'event_meta']);
  expect(await page.content()).not.toContain('Zqx');
  await look(page, 'erasure');
  await click(page, 'event_meta');
  expect(await factsOf(page)).toMatch(/^Rows\s+1\s/);
});

test('the samples draw as one graph', async () => {
  const box = new Sandbox();
  expect(await box.cli('demo', '--home', 'home')).toMatchObject({ status: 0 });
  // From the project's folder, the samples have short paths.
  box.cwd = bundled('.');
  const page = await open(box, 'graph');
  const kinds = (await rowsOf(page, 'As a list')).map(([, kind]) => kind);
  expect([...new Set(kinds)]).toEqual(expect.arrayContaining(['source', 'table', 'topic', 'documents']));
  expect(await layoutFaults(page)).toEqual([]);
  await page.setViewportSize({ width: 1200, height: 960 });
  await look(page, 'graph');
});
