import { expect, onTestFinished, test } from 'vitest';
import { openTranslator } from '../support/spark-sql.ts';
import { compared, described, NOT_REPEATABLE, shareOf, tallyOf } from './compare.ts';
import { askSpark } from './oracle.ts';

async function comparedIfRepeatable(answers) {
  const translator = await openTranslator();
  onTestFinished(translator.close);
  return compared(
    answers.filter(({ query }) => !NOT_REPEATABLE.test(query)),
    translator,
  );
}

test("the examples in Spark's help give Spark's value and type, or are refused", async () => {
  const all = await comparedIfRepeatable(await askSpark({ examples: true }));
  // Those on an inline table, mostly aggregates, must not be wrong either, but are not part of the share.
  const isScalar = ({ spark }) => !/FROM\s+(VALUES|\(|range|explode|sql_keywords)/i.test(spark.query);
  const scalar = { ...all, right: all.right.filter(isScalar), refused: all.refused.filter(isScalar) };

  console.log(`Examples: ${tallyOf(scalar)}. With those on inline tables: ${tallyOf(all)}`);
  expect(described(all.wrong)).toEqual([]);
  expect(scalar.right.length).toBeGreaterThan(550);
  expect(shareOf(scalar)).toBeGreaterThanOrEqual(0.95);
});
