import { expect, onTestFinished, test } from 'vitest';
import { differenceFrom, openTranslator } from '../support/spark-sql.ts';
import { askSpark } from './oracle.ts';

const VOLATILE_FUNCTIONS = [
  'current_(?!timezone)\\w+',
  'curdate',
  'now',
  'localtimestamp',
  'rand',
  'randn',
  'random',
  'shuffle',
  'uuid',
  'user',
  'version',
  'input_file_\\w+',
  'spark_partition_id',
  'monotonically_increasing_id',
  'aes_encrypt',
];

/** Their results depend on the clock, on chance or on the installation. */
const NOT_REPEATABLE = new RegExp(String.raw`\b(${VOLATILE_FUNCTIONS.join('|')})\b|unix_timestamp\(\)`, 'i');
const NOT_STORABLE = /interval|void|timestamp_ntz/;

test("the examples in Spark's help give Spark's value and type, or are refused", async () => {
  const examples = await askSpark({ examples: true });
  const translator = await openTranslator();
  onTestFinished(translator.close);

  const tally = { right: 0, refused: 0 };
  const wrong = [];
  for (const example of examples.filter(({ rows, query }) => rows && !NOT_REPEATABLE.test(query))) {
    const ours = await translator.answer(example.query);
    const difference = ours.refused ? undefined : differenceFrom(example, ours);
    if (difference) wrong.push(`${example.query}: ${difference}`);
    // Those on an inline table, mostly aggregates, must not be wrong either, but are not part of the share.
    const isScalar = !/FROM\s+(VALUES|\(|range|explode|sql_keywords)/i.test(example.query);
    if (isScalar && !difference && !example.columns.some(([, type]) => NOT_STORABLE.test(type)))
      tally[ours.refused ? 'refused' : 'right']++;
  }

  console.log(`Examples: ${tally.right} right, ${tally.refused} refused, ${wrong.length} wrong`);
  expect(wrong).toEqual([]);
  expect(tally.right + tally.refused).toBeGreaterThan(550);
  expect(tally.right / (tally.right + tally.refused)).toBeGreaterThanOrEqual(0.8);
});
