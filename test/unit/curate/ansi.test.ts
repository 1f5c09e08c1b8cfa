import { readFileSync } from 'node:fs';
import { afterAll, expect, test } from 'vitest';
import { regulatory } from '../../../functions/regulatory/job.ts';
import { source } from '../../support/curate.ts';
import { range } from '../../support/samples.ts';
import { Sandbox } from '../../support/sandbox.ts';
import { differenceFrom, openTranslator, viewOf } from '../../support/spark-sql.ts';

const translator = await openTranslator(viewOf('test/spark/records.jsonl'), { ansi: true });
afterAll(translator.close);

const recorded = readFileSync('test/spark/recorded-ansi.jsonl', 'utf8').trim().split('\n').map(JSON.parse);

test.each(recorded.map((spark) => [spark.query, spark]))('%s is as in Spark 4', async (_, spark) => {
  const ours = await translator.answer(spark.query);
  if (spark.rows) expect(differenceFrom(spark, ours)).toBeUndefined();
  else expect(ours).toEqual({ failed: expect.stringMatching(/fails in ANSI mode|Overflow in HUGEINT/) });
});

test.each(["n > 'a'", "n in (1, 'a')", "n + 'a'", "repeat(s, 'a')"])(
  '%s fails though all else is null',
  async (value) => {
    const nulls = '(select cast(null as int) n, cast(null as string) s from json)';
    expect((await translator.answer(`select ${value} v from ${nulls}`)).failed).toContain('fails in ANSI mode');
  },
);

test('a bad literal in a branch that is not taken does not fail', async () => {
  const { rows } = await translator.answer(
    "select if(id > 0, 1, int('a')) a, nvl(id, int('a')) b from json where id = 2",
  );
  expect(rows).toEqual([['1', '2']]);
});

const records = range(40).map((id) => ({ id, qty: id === 26 ? 'many' : `${id}` }));

test.each([
  ['select id, cast(qty as int) as n from json', 12],
  ['select id % 2 as id, sum(cast(qty as int)) as n from json group by 1', 26],
  ['select a.id, cast(b.qty as int) as n from json a join json b on a.id = b.id', 14],
])('a failure of %s names the expression and its record, and writes nothing', async (query, column) => {
  const { box, load } = source({ t: query }, { ansi: true, chunkSizeBytes: 200 });
  const { failure } = await load(records);
  expect(failure.message).toMatch(
    new RegExp(`At line 1, column ${column}, cast\\((b\\.)?qty as int\\) fails in ANSI mode.* line 27 of .*1\\.json`),
  );
  expect([JSON.stringify(failure).includes('many'), await box.rows('SHOW TABLES')]).toEqual([false, []]);
});

test('a failure that follows from many records names none of them', async () => {
  const { load } = source({ t: 'select id % 2 as id, 1 / (count(*) - 20) as n from json group by 1' }, { ansi: true });
  expect((await load(records)).failure.message).toMatch(/1 \/ \(count\(\*\) - 20\) fails in ANSI mode: [^.]*\.$/);
});

test('ANSI mode is off unless it is asked for, and then makes a loaded snapshot new', async () => {
  const { load, run, rows } = source({ t: 'select id, cast(qty as int) as n from json' }, { incremental: 'n' });
  await load(records.slice(26, 27));
  expect([await rows(), (await run({ ansi: false })).status]).toEqual([[[26, null]], 'skipped']);
  expect((await run({ ansi: true })).error).toContain('fails in ANSI mode');
});

test("a report's failure names the records that were joined", async () => {
  const box = new Sandbox();
  const tables = Object.fromEntries(['A', 'B'].map((name) => [name, { key: 'ID', columns: { ID: 'INT', X: 'INT' } }]));
  box.writeAll('.', {
    'in/A.csv': 'ID,X\n1,0\n2,0\n3,6\n',
    'in/B.csv': 'ID,X\n1,1\n2,1\n3,0\n9,0\n',
    'r.sql': 'select a.id, 6 div b.x as n from bank.core.a join core.b on bank.core.a.id = b.id',
    'd.json': JSON.stringify({ tables, reports: { r: 'r.sql' } }),
  });
  const run = (ansi) => box.run(regulatory, box.path('in'), { definition: 'd.json', ansi });
  expect((await run(true)).error).toMatch(/6 div b\.x fails in ANSI mode.* line 4 of .*A\.csv and line 4 of .*B\.csv/);
  await run(false);
  expect(await box.rows('SELECT n FROM r ORDER BY id')).toEqual([[6], [6], [null]]);
});
