import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { openTranslator, viewOf } from '../support/spark-sql.ts';
import { ansiClauses } from './ansi-clauses.ts';
import { clauses } from './clauses.ts';
import { compared, comparedWithFailures, described, shareOf, tallyOf } from './compare.ts';
import { generateQueries } from './generate-queries.ts';
import { generateTextQueries } from './generate-texts.ts';
import { generateWholeQueries } from './generate-whole-queries.ts';
import { askSpark } from './oracle.ts';

const beside = (name) => join(import.meta.dirname, name);
const records = beside('records.jsonl');
const seeds = (process.env.SPARK_SEEDS ?? '1,7,42').split(',').map(Number);

const generatedBy = (seed) => [
  ...generateQueries({ seed: seed * 1000, callsEach: 1 }),
  ...generateWholeQueries({ seed, count: 20 }),
  ...generateTextQueries({ seed: seed * 10, count: 10 }),
];

function record(answers, recorded) {
  const lines = new Set([...readFileSync(recorded, 'utf8').split('\n'), ...answers.map((one) => JSON.stringify(one))]);
  writeFileSync(recorded, `${[...lines].filter(Boolean).join('\n')}\n`);
}

/** SPARK_SEEDS=4,5 tries other queries. With SPARK_RECORD=1, each difference is added to what `npm test` checks. */
test("generated queries give Spark's rows and types, or are refused", async () => {
  const answers = await askSpark({ records, queries: [...new Set([...clauses, ...seeds.flatMap(generatedBy)])] });
  const translator = await openTranslator(viewOf(records));
  onTestFinished(translator.close);

  const ofClauses = answers.slice(0, clauses.length);
  const all = await compared(answers, translator);
  if (process.env.SPARK_RECORD)
    record([...ofClauses, ...all.wrong.map(({ spark }) => spark)], beside('recorded.jsonl'));
  console.log(`Generated: ${tallyOf(all)}`);
  expect(described(all.wrong)).toEqual([]);
  expect(all.right.map(({ spark }) => spark.query)).toEqual(expect.arrayContaining(clauses));
  expect(shareOf(all)).toBeGreaterThan(0.95);
});

/** One bad value fails a whole query, which would hide what it gives for the other records. So each reads only one. */
const onOneRecord = (seed) => (query, n) =>
  query.replace(/^(select id, .* from) json$/, `$1 (select * from json where id = ${((seed + n) % 7) + 1})`);

test("in ANSI mode, generated queries give Spark 4's rows and types, fail where it does, or are refused", async () => {
  const generated = seeds.flatMap((seed) => generatedBy(seed).map(onOneRecord(seed)));
  const queries = [...new Set([...ansiClauses, ...generated])];
  const answers = await askSpark({ records, queries, ansi: true }, '4.3.0');
  const translator = await openTranslator(viewOf(records), { ansi: true });
  onTestFinished(translator.close);

  const all = await comparedWithFailures(answers, translator);
  if (process.env.SPARK_RECORD) record(answers.slice(0, ansiClauses.length), beside('recorded-ansi.jsonl'));
  console.log(`Generated, in ANSI mode: ${tallyOf(all)}`);
  expect(described(all.wrong)).toEqual([]);
  expect(all.right.map(({ spark }) => spark.query)).toEqual(expect.arrayContaining(ansiClauses));
  expect(shareOf(all)).toBeGreaterThan(0.95);
});
