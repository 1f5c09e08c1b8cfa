import { globSync, statSync } from 'node:fs';
import pMap from 'p-map';
import { afterAll, beforeEach, expect, test, vi } from 'vitest';
import { FEW_CHUNKS } from '../../layers/core/workflow/step.ts';
import { Scratch } from '../../layers/duckdb/scratch.ts';
import { crashMatrix } from '../contract/crash-matrix.ts';
import { generateQueries } from '../spark/generate-queries.ts';
import { generateWholeQueries } from '../spark/generate-whole-queries.ts';
import { Drill } from '../support/drill.ts';
import { intercepting } from '../support/faults.ts';
import { recorded } from '../support/recorded.ts';
import { range } from '../support/samples.ts';
import { Sandbox } from '../support/sandbox.ts';
import { splitQueryScenario } from '../support/scenarios.ts';
import { differenceFrom, openTranslator, viewOf } from '../support/spark-sql.ts';
import { data, outputs, reset, trino } from './deployed.ts';
import { openAthena, STACK } from './stack-runtime.ts';

/** The emulated functions share this machine's disk, so the steps run here and are told of a small one. */
const DISK_BYTES = 4 * 2 ** 20;
vi.mock('node:fs/promises', async (original) => ({
  ...(await original()),
  statfs: async () => ({ bavail: DISK_BYTES, bsize: 1 }),
}));

const withoutAnsi = await openTranslator(viewOf('test/spark/records.jsonl'));
const withAnsi = await openTranslator(viewOf('test/spark/records.jsonl'), { ansi: true });
afterAll(() => Promise.all([withoutAnsi.close(), withAnsi.close()]));
beforeEach(reset);

/** Runs each query that can be split on Athena's engine, and tells how many could, and which answers differ. */
async function comparedOnAthena(answers, translator = withoutAnsi) {
  const warehouse = openAthena(data, { job: 'test', runId: crypto.randomUUID(), step: 'gather' });
  const site = { warehouse, store: data, scratch: new Scratch(new Sandbox().folder) };
  const wholeSet = answers.filter(({ query, rows }) => rows && translator.needsAllRecords(query));
  const ours = await pMap(wholeSet, ({ query }) => translator.answer(query, site), { concurrency: 3 });
  await warehouse.dropStaged();
  await data.removeFolder('work/');

  // Athena fails on a sum of over 38 digits and on sorting an array with nulls. A run then goes on in one function.
  const ran = ours.map(({ cause, failed }) => !cause && !/Decimal overflow|with null elements/.test(failed));
  const split = ran.filter(Boolean).length;
  console.log(`${split} of ${wholeSet.length} queries that need all records ran on Athena's engine`);
  const wrong = wholeSet.flatMap((expected, n) => {
    const difference = ran[n] && differenceFrom(expected, ours[n]);
    return difference ? `${expected.query}: ${difference}` : [];
  });
  return { split, wrong };
}

test("the recorded queries give Spark's answers on Athena's engine", async () => {
  const { split, wrong } = await comparedOnAthena(recorded);
  expect(wrong).toEqual([]);
  expect(split).toBeGreaterThan(80);
});

/** DuckDB's answers to such queries are held against Spark's in test/spark. ATHENA_SEED tries others. */
test("each function that Athena has, and generated whole queries, give DuckDB's answers there", async () => {
  const seed = Number(process.env.ATHENA_SEED ?? 1);
  const calls = generateQueries({ seed: seed * 1000, callsEach: 1, forAthena: true });
  const queries = [...calls.filter((_, n) => n % 2 === seed % 2), ...generateWholeQueries({ seed, count: 12 })];
  const answers = [];
  for (const query of queries) answers.push({ query, ...(await withoutAnsi.answer(query)) });
  const { split, wrong } = await comparedOnAthena(answers.filter(({ columns }) => !/interval/.test(columns)));
  expect(wrong).toEqual([]);
  expect(split).toBeGreaterThan(80);
});

test("in ANSI mode, what Athena works out between two steps gives DuckDB's answer, or fails as that does", async () => {
  const totals =
    '(select id, cast(sum(id) as int) n, sum(cast(id as decimal(5,2))) m, collect_list(id) l from json group by id)';
  const safe = ['n * 2 - 1', 'if(n = 3, 0, 7 div (n - 3))', 'n <> 3 and 1 / (n - 3) > 0', '-n', 'abs(m) / n', 'l[0]'];
  safe.push('try_cast(n * 99 as tinyint)');
  const failing = ['n + 2147483645', '1 / (n - 3)', 'm / (n - 3)', 'cast(n * 99 as tinyint)', 'l[n - 1]'];
  failing.push('cast(n as smallint) + 32764S', '-cast(n - 129 as tinyint)');
  const queryOf = (expression) => `select v, count(*) c from (select ${expression} v from ${totals}) group by v`;
  const answers = await pMap(safe.map(queryOf), async (query) => ({ query, ...(await withAnsi.answer(query)) }));
  expect(await comparedOnAthena(answers, withAnsi)).toEqual({ split: safe.length, wrong: [] });

  const { wrong } = await comparedOnAthena(
    failing.map((each) => ({ query: queryOf(each), rows: [] })),
    withAnsi,
  );
  expect(wrong).toEqual(failing.map(() => expect.stringMatching(/fails in ANSI mode|subscript/)));
});

function drillOf(query) {
  const flatten_instructions = [{ destination_tablename: 'orders', flatten_command: query }];
  const options = { ...splitQueryScenario.options, flatten_instructions, watermark: undefined, field_types: {} };
  return new Drill({ ...splitQueryScenario, options }, STACK);
}

const stored = async () => (await trino(`SELECT * FROM ${outputs.Database}_silver_api.orders ORDER BY 1`)).rows;
const jsonLines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join('');

test("a query with groups and a window loads more than its function's disk holds", async () => {
  const RECORDS = 60_000;
  const note = (n) => range(5).map((k) => ((n + 1) * 2654435761 * (k + 3)).toString(36));
  const files = { 'large.json': jsonLines(range(RECORDS).map((n) => ({ id: n % 3, amount: n, note: note(n) }))) };
  expect(files['large.json'].length).toBeGreaterThan(DISK_BYTES);
  const request = { chunkSizeBytes: 2 ** 19 };

  const drill = drillOf(`
    select id, sum(amount) total, rank() over (order by sum(amount) desc) place from json group by id`);
  let mostOnDisk = 0;
  const wrap = intercepting((_name, _args, proceed) => {
    const sizes = globSync(`${drill.home}/scratch/**/*.*`).map(
      (file) => statSync(file, { throwIfNoEntry: false })?.size ?? 0,
    );
    mostOnDisk = Math.max(
      mostOnDisk,
      sizes.reduce((sum, size) => sum + size, 0),
    );
    return proceed();
  });
  const run = await drill.loadOnly(files, { ...request, wrap });
  expect([run.failure, run.rows]).toEqual([undefined, [{ table: 'silver_api.orders', written: 3, rejected: 0 }]]);
  // Each is the sum of 20,000 numbers, which start at its id and go up in threes.
  expect(await stored()).toEqual(range(3).map((id) => [`${id}`, `${599_970_000 + 20_000 * id}`, `${3 - id}`]));
  expect(mostOnDisk).toBeGreaterThan(0);
  expect(mostOnDisk).toBeLessThan(DISK_BYTES);

  const { failure } = await drillOf('select id, median(amount) m from json group by id').loadOnly(files, request);
  expect(failure.message).toMatch(/median has no exact translation for Athena.*over the limit/);
});

test.each([
  [
    'a value fails for a record that the join drops',
    "select x.id, sum(to_number(x.text, '9')) n from json x join json y on x.id = y.id + 1 group by 1",
    'a function fails for one of the records',
    [['2', '7']],
  ],
  [
    'Athena does not take the subquery',
    `select id, (select y.id from json y where y.id < x.id and exists (
      select 1 from json z where z.id = y.id and z.id < x.id limit 1)) n from json x`,
    'did not succeed (NOT_SUPPORTED)',
    [
      ['1', null],
      ['2', '1'],
    ],
  ],
  [
    'a correlated subquery has an aggregate',
    'select id, (select count(*) from json y where y.id < x.id) n from json x',
    'an aggregate in a correlated subquery',
    [
      ['1', '0'],
      ['2', '1'],
    ],
  ],
])('the query runs in one function if %s', async (_, query, cause, rows) => {
  const records = [
    { id: 1, text: 'none' },
    { id: 2, text: '7' },
  ];
  // Bad lines make enough chunks for the query to go to Athena.
  const files = { '1.json': jsonLines(records) + 'bad\n'.repeat(FEW_CHUNKS) };
  const run = await drillOf(query).loadOnly(files, { chunkSizeBytes: 1 });
  expect([run.failure, run.rows[0]?.inOneFunction]).toEqual([undefined, expect.stringContaining(cause)]);
  expect(await stored()).toEqual(rows);
});

const [firstLoad] = splitQueryScenario.loads;
const inManyChunks = { chunkSizeBytes: 1, loads: [{ ...firstLoad, 'bad.json': 'bad\n'.repeat(FEW_CHUNKS) }] };

crashMatrix({
  backend: STACK,
  jobs: [{ ...splitQueryScenario, ...inManyChunks }],
  phases: ['the first load'],
  choose: ({ label, isFatal }) => isFatal && /branch_\w+\/000000|gathered_/.test(label),
});
