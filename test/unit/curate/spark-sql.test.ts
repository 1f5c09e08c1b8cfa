import { afterAll, expect, onTestFinished, test } from 'vitest';
import { Scratch } from '../../../layers/duckdb/scratch.ts';
import { prepareEngine, translateCondition, translateQuery } from '../../../layers/spark-sql/translate.ts';
import { athenaDialect, duckdbDialect, sql } from '../../../layers/sql/index.ts';
import { clauses } from '../../spark/clauses.ts';
import { LAPTOP } from '../../support/drill.ts';
import { functionReference } from '../../support/function-reference.ts';
import { recorded } from '../../support/recorded.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { differenceFrom, openTranslator, viewOf } from '../../support/spark-sql.ts';

const translator = await openTranslator(viewOf('test/spark/records.jsonl'));
afterAll(translator.close);

test.each(recorded.map((spark) => [spark.query, spark]))('%s is as in Spark, or refused', async (_, spark) => {
  const ours = await translator.answer(spark.query);
  const mayBeRefused = !clauses.includes(spark.query) && !spark.isNewer;
  expect(ours.refused && mayBeRefused ? undefined : differenceFrom(spark, ours)).toBeUndefined();
});

test('they are also as in Spark when they are split for the warehouse', async () => {
  const box = new Sandbox();
  const runtime = await LAPTOP.open(box);
  onTestFinished(runtime.close);
  await prepareEngine(runtime.engine);
  const warehouse = runtime.openWarehouse({ job: 'test', runId: 'split', step: 'gather' });
  const site = { warehouse, store: runtime.store, scratch: new Scratch(box.folder) };

  const wholeSet = recorded.filter(({ query }) => translator.needsAllRecords(query));
  expect(wholeSet.length).toBeGreaterThan(80);
  for (const spark of wholeSet) {
    const ours = await translator.answer(spark.query, site);
    expect(differenceFrom(spark, ours), spark.query).toBeUndefined();
  }
});

// The expected values follow the description of JSON path expressions in Databricks' SQL reference.
test.each([
  ['raw:owner', 'amy'],
  ['raw:OWNER', 'amy'],
  ["raw:['OWNER']", null],
  ['raw:`zip code`', '94025'],
  ['raw:store.bicycle', '{"price":19.95,"color":"red"}'],
  ['raw:store.fruit[1].type', 'pear'],
  ['raw:store.fruit[*].type', '["apple","pear"]'],
  ['raw:store.bicycle.price::double', '19.95'],
  ['raw:nothing', null],
  ['raw:absent.key', null],
])('the colon path %s gives %s', async (path, expected) => {
  const store = { fruit: [{ type: 'apple' }, { type: 'pear' }], bicycle: { price: 19.95, color: 'red' } };
  const raw = JSON.stringify({ store, owner: 'amy', 'zip code': '94025', nothing: null });
  expect((await translator.answer(`select ${path} v from values ('${raw}') t(raw)`)).rows).toEqual([[expected]]);
});

test.each([
  ['select md5(s) k, sum(hash(t)) n from json where s rlike "a" group by 1', undefined],
  ['select b, format_number(avg(i), 2) v from json group by b having soundex(max(s)) = "A"', undefined],
  ['select distinct initcap(y.s) v from json x left join json y on x.i = y.id', undefined],
  ['select median(i) m from json', 'median has no exact translation for Athena'],
  ['select x.id from json x join json y on levenshtein(x.s, y.s) < 2', 'levenshtein has no exact translation'],
  ['select rank() over (order by md5(max(s))) r from json group by b', 'md5 has no exact translation'],
  ['select distinct named_struct("a b", id) v from json', 'the warehouse cannot hold struct<a b:bigint>'],
  ['values ((select max(id) from json))', 'a subquery stands where the warehouse takes none'],
])('what keeps %s from Athena is: %s', (query, cause) => {
  const stages = translateQuery(query, [translator.view], '2026-01-01T00:00:00Z').split(athenaDialect);
  expect(stages.cause).toEqual(cause && expect.stringContaining(cause));
});

test.each([
  ['select id,\n  wrods from json', 'At line 2, column 3: There is no column wrods. Did you mean words?'],
  ['select st.z from json', 'st has no field z'],
  ['select uper(s) from json', 'The function uper is not supported. Did you mean upper?'],
  ['select size(s) from json', 'size: It takes (array) or (map), not (string).'],
  ['select id from json a join json b', 'id is ambiguous'],
  ['select s, count(*) from json group by i', 's is neither in GROUP BY nor inside an aggregate'],
  ['select explode(words), explode(nums) from json', 'only one generator'],
  ["select s rlike 'a++' from json", 'A possessive quantifier in a regular expression is not supported'],
  ["select date_format(ts, 'YYYY-ww') from json", 'YYYY in a date pattern is not supported'],
  ['select input_file_name() f from json a join json b', 'must stand before any join'],
  [
    'select i from json a group by rollup(i) having exists (select 1 from json o where o.id = a.i)',
    'A subquery cannot use i above grouping sets',
  ],
  ['select id from json tablesample (10 percent)', 'TABLESAMPLE is not supported'],
  ['select id from json group by id having rank() over (order by id) = 1', 'Use QUALIFY'],
  ['select * from records', 'can read only json, not records'],
  ["select * from read_csv('/etc/hosts')", 'can read only json, not read_csv'],
  ["select getenv('HOME')", 'getenv is not supported'],
  ['select 1; drop table records', '"drop" is a syntax error'],
  [`select ${'('.repeat(20_000)}1`, 'nested too deeply'],
  [`select '${'x'.repeat(2 ** 18)}'`, 'limit of 256 KiB'],
])('mistake %# is refused by name', async (query, message) => {
  expect((await translator.answer(query)).refused).toContain(message);
});

test('text stays text, in literals and in names', async () => {
  const { columns, rows } = await translator.answer(
    "select named_struct('\"\\'); --', '\\'); drop $1 \\\\').`\"'); --` as `a\"b`",
  );
  expect([columns, rows]).toEqual([[['a"b', 'string']], [["'); drop $1 \\"]]]);
});

test.each([
  ['select id, explode(words) from (select * from json where b) order by id', true],
  ['select id from json union all select i from json', true],
  ...[
    'distinct id from json',
    'id from json limit 1',
    'max(id) from json',
    'rank() over (order by id) from json',
    '1',
    'id from json where id in (select id from json)',
  ].map((rest) => [`select ${rest}`, false]),
])('whether %s may run chunk by chunk is %s', (query, isPerRecord) => {
  const fields = [
    { name: 'id', type: 'bigint' },
    { name: 'i', type: 'bigint' },
    { name: 'b', type: 'boolean' },
    { name: 'words', type: { kind: 'array', element: 'string' } },
  ];
  expect(translateQuery(query, [{ name: 'json', fields, rows: sql`` }], '').isPerRecord).toBe(isPerRecord);
});

test('a condition reads columns by their own names, and must be a boolean', () => {
  const fields = [{ name: 'Is Deleted', type: 'boolean' }];
  expect(translateCondition('`is deleted`', fields, '').render(duckdbDialect)).toBe('("Is Deleted")');
  expect(() => translateCondition('1', fields, '')).toThrow('must be a boolean');
});

test('the list of functions in the docs is that of the code (npm test -- -u rewrites it)', async () => {
  await expect(functionReference()).toMatchFileSnapshot('../../../docs/spark-sql-functions.md');
});

test.each([
  ['select a.id from x.json a, y.json b', 'x.json and y.json would be the same table here'],
  ['with c as (select 1 n) select n from s.c', 'can read only json'],
  ['select c.col from json left join lateral (select explode(words)) c', 'Add ON true to keep them'],
])('%s is refused', async (query, cause) => {
  expect((await translator.answer(query)).refused).toContain(cause);
});

test("a table's name may have a catalog and a schema, and so may its columns'", async () => {
  const query = 'select lake.raw.json.id, raw.json.st.* from lake.raw.json where json.id in (select id from raw.json)';
  expect((await translator.answer(query)).rows).toEqual((await translator.answer('select id, st.* from json')).rows);
});

test('a key that each branch of an OR repeats makes a hash join', async () => {
  const query = 'select a.id from json a, json b where (a.id = b.id and a.i = 0) or (b.id = a.id and b.i > a.big)';
  const { rows } = translateQuery(query, [translator.view], '2026-01-01T00:00:00Z');
  expect(await translator.plan(rows)).toMatch(/HASH_JOIN/);
});

test('the SQL for Athena grows with a chain of outer joins, and not exponentially', () => {
  function lengthFor(joins) {
    const chain = Array.from({ length: joins }, (_, n) => `full join json t${n + 1} on t${n}.id = t${n + 1}.id`);
    const query = translateQuery(
      `select t0.id from json t0 ${chain.join(' ')}`,
      [translator.view],
      '2026-01-01T00:00:00Z',
    );
    const { branches, gather } = query.split(athenaDialect);
    return gather(branches.map(() => sql`staged`)).render(athenaDialect).length;
  }
  expect(lengthFor(12)).toBeLessThan(10 * lengthFor(4));
});

test.each([
  [
    'select covar_pop(x, x) over () v from values (1e200d), (-1e200d) t(x)',
    'A variance or a covariance refuses values that are not finite',
  ],
  [
    "select covar_samp(x, 1d) over () v from values (double('inf')), (1d) t(x)",
    'A variance or a covariance refuses values that are not finite',
  ],
  ['select var_pop(x) v from values (1e152d), (1d) t(x)', 'A variance or a covariance refuses values'],
  ['select timestamp_seconds(x) v from values (1.1234567), (0) t(x)', 'has more than six decimal places'],
  ...[
    'sequence(big, -1)',
    "sequence(timestamp '2000-01-01', timestamp '2026-01-01', interval 1 second)",
    'array_repeat(id, 2000000000)',
    'array_insert(nums, -2000000000, 1)',
    'repeat(s, 2000000000)',
    'space(2000000000)',
    'lpad(s, 2000000000)',
  ].map((call) => [`select ${call} v from json`, 'refuses to build more than 10,000,000 elements or characters']),
  [`select from_json(concat('{"b": "', chr(1), '"}'), 'b binary') v`, 'from_json refuses a malformed text'],
])('%s stops by name, as Spark may give another value', async (query, message) => {
  expect((await translator.answer(query)).failed).toContain(message);
});
