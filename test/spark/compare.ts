import { SUM_OVERFLOW } from '../../layers/queries/failures.ts';
import { differenceFrom } from '../support/spark-sql.ts';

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
export const NOT_REPEATABLE = new RegExp(String.raw`\b(${VOLATILE_FUNCTIONS.join('|')})\b|unix_timestamp\(\)`, 'i');

/** Spark works out their argument only for some rows of each partition, so a bad one fails or not by chance. */
const FAILS_BY_PARTITION = /^select b, (first|max_by|min_by)\(/;

/** No table holds an interval, and the oracle has no plain form for one. */
export const givesInterval = ({ columns }) => columns.some(([, type]) => type.includes('interval'));

/** Sorts the queries that Spark has answered into those that we answer in the same way, refuse, or get wrong. */
export async function compared(answers, translator) {
  const sorted = { right: [], refused: [], wrong: [] };
  for (const spark of answers.filter((answer) => answer.rows && !givesInterval(answer))) {
    const ours = await translator.answer(spark.query);
    // These are refused only when their values are met.
    const isRefused =
      ours.refused ||
      SUM_OVERFLOW.test(ours.failed) ||
      /(from_json|covariance) refuses|refuses to build/.test(ours.failed) ||
      (FAILS_BY_PARTITION.test(spark.query) && /fails in ANSI mode/.test(ours.failed));
    const difference = isRefused ? undefined : differenceFrom(spark, ours);
    sorted[isRefused ? 'refused' : difference ? 'wrong' : 'right'].push({ spark, difference });
  }
  return sorted;
}

/** For ANSI mode, in which it is also wrong to give rows where Spark fails for a value or a type. */
export async function comparedWithFailures(answers, translator) {
  const sorted = await compared(answers, translator);
  // A failure without a class is Python's or the code generator's. That 0 does not fit a decimal is Spark's own fault.
  const isOfData = ({ failed, refused }) =>
    /^\[(?!NOT_IMPLEMENTED|INTERNAL)(?!\S+ +0 cannot be represented)/.test(failed) ||
    /DATATYPE_MISMATCH|CAST_|OVERFLOW|DIVIDE_BY/.test(refused);
  for (const spark of answers.filter(isOfData)) {
    const { rows, failed } = await translator.answer(spark.query);
    const difference = rows && `rows, where Spark says ${(spark.failed ?? spark.refused).slice(0, 90)}`;
    sorted[difference ? 'wrong' : failed || spark.refused ? 'right' : 'refused'].push({ spark, difference });
  }
  return sorted;
}

export const tallyOf = ({ right, refused, wrong }) =>
  `${right.length} right, ${refused.length} refused, ${wrong.length} wrong`;

export const shareOf = ({ right, refused }) => right.length / (right.length + refused.length);

export const described = (wrong) => wrong.map(({ spark, difference }) => `${spark.query}: ${difference}`);
