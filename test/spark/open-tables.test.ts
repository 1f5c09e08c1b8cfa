import { globSync, readFileSync, renameSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { afterAll, beforeAll, expect, test } from 'vitest';
import { mismo } from '../../functions/mismo/job.ts';
import { bundled } from '../../layers/base/bundled.ts';
import { event, range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { ALLOWED_NAMES, FORBIDDEN_NAMES, TableChanges } from '../support/table-changes.ts';
import { startReaders } from './table-readers.ts';

const seed = Number(process.env.SPARK_SEED ?? 1);

/** Each reader, and the features for which it refuses a table. */
const LACKS = { spark: [], datafusion: [], polars: ['columnMapping'], pyarrow: ['columnMapping', 'deletionVectors'] };

let readers = null;
beforeAll(() => {
  readers = startReaders();
}, 900_000);
afterAll(() => void readers.stop());

function featuresOf(path) {
  const lines = globSync(`${path}/_delta_log/*.json`)
    .sort()
    .flatMap((file) => readFileSync(file, 'utf8').trim().split('\n'));
  const { minReaderVersion, readerFeatures = [] } = lines.flatMap((line) => JSON.parse(line).protocol ?? []).at(-1);
  return minReaderVersion === 2 ? ['columnMapping'] : readerFeatures.toSorted();
}

async function expectAllToRead(path, expected, label, version) {
  for (const [reader, lacks] of Object.entries(LACKS)) {
    const refuses = featuresOf(path).some((feature) => lacks.includes(feature));
    const wanted = refuses ? { error: expect.stringContaining('DeltaProtocolError') } : expected;
    expect(await readers.read(reader, path, version), `${reader}, ${label}`).toEqual(wanted);
  }
}

test.each([
  { features: [], names: ALLOWED_NAMES, steps: 26 },
  { features: ['columnMapping'], names: FORBIDDEN_NAMES, steps: 10 },
  { features: ['deletionVectors'], names: ALLOWED_NAMES, filler: 1_100_000, steps: 8 },
  { features: ['columnMapping', 'deletionVectors'], names: FORBIDDEN_NAMES, filler: 1_100_000, steps: 4 },
])('the readers see the rows after each random change (features: $features)', async ({ features, steps, ...kind }) => {
  const box = new Sandbox();
  const changes = new TableChanges(box.home, { seed, ...kind });
  const path = `${box.home}/tables/s/t`;
  await changes.next();
  const first = changes.expected;
  for (let step = 1; step < steps || featuresOf(path).length < features.length; step++) {
    const change = await changes.next();
    await expectAllToRead(path, changes.expected, `after ${change} as step ${step}`);
  }
  expect(featuresOf(path)).toEqual(features);

  await box.cli('export', 's.t', 'exported', '--format', 'delta');
  await expectAllToRead(box.path('exported'), changes.expected, 'exported');
  renameSync(box.home, box.path('moved'));
  await expectAllToRead(box.path('moved/tables/s/t'), changes.expected, 'moved');
  for (const reader of ['spark', 'datafusion'])
    expect(await readers.read(reader, box.path('moved/tables/s/t'), 0), `${reader}, version 0`).toEqual(first);
});

/** Python that prints a query's result on the table `t`, as a list of its first row's values. */
const QUERIES = {
  spark: (path, query) =>
    `spark.read.format("delta").load("${path}").createOrReplaceTempView("t")
print(list(spark.sql("${query}").first()))`,
  deltalake: (path, query) => `import deltalake, duckdb
t = deltalake.DeltaTable("${path}").to_pyarrow_table(); print(list(duckdb.sql("${query}").fetchall()[0]))`,
  polars: (path, query) => `import polars
print(list(polars.read_delta("${path}").sql("${query}", table_name="t").row(0)))`,
};

const ask = async (reader, path, query) => JSON.parse(await readers.run(QUERIES[reader](path, query)));

test('a reader never fails during loads, and never sees half of one', async () => {
  const box = new Sandbox();
  const path = `${box.home}/tables/default/event_meta`;
  // A reprocess removes a file's rows and adds them again. In between, the table would have 100 too few.
  const load = (file, term, ...flags) => {
    const events = range(100).map((n) => event(`${file}-${n}`, { new_term_months: term }));
    return box.cli('mismo', box.write(`${file}.dat`, events.join('')), '--xml', 'bundle', ...flags);
  };
  await load('kept', 1);
  let isLoading = true;
  async function loadAll() {
    for (const n of range(12)) {
      expect(await load(`more${n}`, 0)).toMatchObject({ status: 0 });
      expect(await load('kept', n + 2, '--reprocess')).toMatchObject({ status: 0 });
    }
  }
  const query = "SELECT count(*) % 100 AS odd, count(CASE WHEN event_id LIKE 'kept%' THEN 1 END) AS kept FROM t";
  async function readInLoop(...ways) {
    let reads = 0;
    while (isLoading) expect(await ways[reads++ % ways.length]()).toEqual([0, 100]);
    expect(reads).toBeGreaterThan(2);
  }
  const [spark, ...others] = Object.keys(QUERIES).map((reader) => () => ask(reader, path, query));
  await spark();
  await Promise.all([
    loadAll().finally(() => {
      isLoading = false;
    }),
    readInLoop(spark),
    readInLoop(...others),
    readInLoop(async () => (await box.rows(query.replace(/t$/, 'event_meta')))[0]),
  ]);
  expect(await ask('polars', path, 'SELECT count(*) FROM t')).toEqual([1300]);
});

test.each([
  ['deltalake', (path) => `import deltalake; deltalake.DeltaTable("${path}").delete("event_id = 'A'")`],
  ['Spark', (path) => `spark.sql("DELETE FROM delta.\`${path}\` WHERE event_id = 'A'")`],
])('a commit by %s stops the next run, and --resync takes the table on', async (_, deletion) => {
  const box = new Sandbox();
  const path = `${box.home}/tables/default/event_meta`;
  await box.run(mismo, box.write('in/a.dat', event('A') + event('B')));
  await readers.run(deletion(path));
  const before = box.files('home/tables');
  expect((await box.run(mismo, box.write('in/c.dat', event('C')))).error).toMatch(
    /event_meta .*another program.*--resync/,
  );
  expect([box.files('home/tables'), await box.rows('SELECT event_id FROM event_meta')]).toEqual([before, [['B']]]);
  expect(await box.run(mismo, box.path('in'), { resync: true })).toMatchObject({ status: 'succeeded' });
  for (const reader of Object.keys(QUERIES)) expect(await ask(reader, path, 'SELECT count(*) FROM t')).toEqual([3]);
});

test.each([1, 2])('the readers find the rows of a home of format %i after its migration', async (format) => {
  const box = new Sandbox();
  const { files, tablesAfter } = JSON.parse(gunzipSync(readFileSync(`test/fixtures/homes/format-${format}.json.gz`)));
  for (const [key, content] of Object.entries(files)) box.write(`home/${key}`, Buffer.from(content, 'base64'));
  await box.run(mismo, box.writeAll('in', { 'empty.dat': '' }));
  for (const table of ['main.event_meta', 'main.policies', 'silver_api.orders']) {
    const path = `${box.home}/tables/${table.replace('main.', 'default.').replace('.', '/')}`;
    for (const reader of Object.keys(QUERIES))
      expect(await ask(reader, path, 'SELECT count(*) FROM t'), `${reader}, ${table}`).toEqual([
        tablesAfter[1][table].length,
      ]);
  }
});

test("the manual's examples each count the rows of their table", async () => {
  const box = new Sandbox();
  await box.cli('regulatory', bundled('events/regulatory'));
  const [[total]] = await box.rows('SELECT count(*) FROM branch_summary_report');
  const examples = Array.from(
    readFileSync('docs/other-tools.md', 'utf8').matchAll(/```python\n(.*?)```/gs),
    ([, code]) => code,
  );
  expect(examples).toHaveLength(4);
  for (const code of examples) expect(await readers.run(code.replace('.millrace', box.home)), code).toBe(`${total}`);
});
