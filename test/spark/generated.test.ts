import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { differenceFrom, openTranslator, viewOf } from '../support/spark-sql.ts';
import { clauses } from './clauses.ts';
import { generateQueries } from './generate-queries.ts';
import { askSpark } from './oracle.ts';

const [records, recorded] = ['records.jsonl', 'recorded.jsonl'].map((name) => join(import.meta.dirname, name));

/** SPARK_SEED tries other queries. With SPARK_RECORD=1, each difference is added to what `npm test` checks. */
test("generated queries give Spark's rows and types, or are refused", async () => {
  const generated = generateQueries({ seed: Number(process.env.SPARK_SEED ?? 1), callsEach: 4 });
  const answers = await askSpark({ records, queries: [...clauses, ...generated] });
  const translator = await openTranslator(viewOf(records));
  onTestFinished(translator.close);

  const tally = { right: 0, refused: 0, failedInSpark: 0 };
  const wrong = [];
  for (const spark of answers) {
    const ours = spark.rows && (await translator.answer(spark.query));
    const isClause = clauses.includes(spark.query);
    const difference = !ours
      ? isClause && JSON.stringify(spark)
      : (isClause || !ours.refused) && differenceFrom(spark, ours);
    if (difference) wrong.push({ spark, difference });
    else tally[!ours ? 'failedInSpark' : ours.refused ? 'refused' : 'right']++;
  }

  if (process.env.SPARK_RECORD) {
    const kept = [...answers.slice(0, clauses.length), ...wrong.map(({ spark }) => spark)].filter(({ rows }) => rows);
    const lines = new Set([
      ...readFileSync(recorded, 'utf8').split('\n'),
      ...kept.map((spark) => JSON.stringify(spark)),
    ]);
    writeFileSync(recorded, `${[...lines].filter(Boolean).join('\n')}\n`);
  }
  console.log(`Generated: ${JSON.stringify(tally)}, ${wrong.length} wrong`);
  expect(wrong.map(({ spark, difference }) => `${spark.query}: ${difference}`)).toEqual([]);
  expect(tally.right).toBeGreaterThan(tally.refused * 5);
});
