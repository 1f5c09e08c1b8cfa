import { castTo } from '../casts/cast.ts';
import { orderable } from '../coercion.ts';
import { isAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { arrayOf, isArray, isNested } from '../types.ts';
import type { Pieces } from '../value.ts';
import { athena, athenaCast, duck, quoted, shared, typed, type Value, withAthena } from '../value.ts';
import { average, count, extreme } from './aggregates.ts';
import { type Aggregate, aggregate, exactly, type Group, onlyInDuckdb, plain } from './group.ts';

const NAN = "CAST('NaN' AS double)";

const OVERFLOW = quoted('A variance or a covariance refuses values that are not finite or that overflow a double');

const refusal = () =>
  withAthena(typed('double', duck`error(${OVERFLOW})`), '', () => athenaCast('double', `fail(${OVERFLOW})`));

/** Spark 3 merges a group's moments with empty ones, which makes NaN of any overflow. Spark 4 does not. */
const overflowsToNan = (group: Group) => !group.isWindow && !isAnsi();

/** DuckDB fails on NaN and on squares that overflow, where Spark carries them into the result. */
const spread =
  (name: string): Aggregate =>
  (group, value) => {
    const small = athena`CASE WHEN abs(${value}) < 1e150 THEN ${value} WHEN ${value} IS NOT NULL THEN 0 END`;
    const tame = plain(name)(group, shared('double', small));
    const least = extreme('min')(group, value);
    const most = extreme('max')(group, value);
    const widest = athena`greatest(-${least}, ${most})`;
    return shared(
      'double',
      athena`CASE WHEN ${tame} IS NULL THEN NULL
        WHEN NOT (abs(${least}) <= ${Number.MAX_VALUE} AND abs(${most}) <= ${Number.MAX_VALUE}) THEN ${NAN}
        WHEN ${widest} < 1e150 THEN ${tame}
        WHEN ${overflowsToNan(group) ? athena`${widest} >= 1e154` : 'false'} THEN ${NAN}
        WHEN ${least} = ${most} THEN ${tame}
        WHEN ${most} - ${least} >= 2e154 THEN CAST('Infinity' AS double)
        ELSE ${refusal()} END`,
    );
  };

/** Where a value is not finite, or a product overflows, Spark's may be NaN or infinite, by the order of the rows. */
const covariance =
  (name: string): Aggregate =>
  (group, a, b) => {
    const largest = (value: Value, other: Value) =>
      extreme('max')(group, shared('double', athena`CASE WHEN ${other} IS NOT NULL THEN abs(${value}) END`));
    const result = plain(name)(group, a, b);
    const fits = (value: Pieces | Value) => athena`abs(${value}) <= ${Number.MAX_VALUE}`;
    const [ofA, ofB] = [largest(a, b), largest(b, a)];
    const isNan = group.isWindow
      ? 'false'
      : athena`NOT ${fits(athena`${ofA} ${overflowsToNan(group) ? '*' : '+'} ${ofB}`)}`;
    return shared(
      'double',
      athena`CASE WHEN ${result} IS NULL THEN NULL
        WHEN ${isNan} THEN ${NAN}
        WHEN ${fits(athena`${ofA} + ${ofB}`)} AND ${fits(result)} THEN ${result}
        ELSE ${refusal()} END`,
    );
  };

/** The parts of a line through the pairs of which neither value is null. */
function regression(group: Group, givenY: Value, givenX: Value) {
  const paired = (value: Value, other: Value) =>
    shared(value.type, athena`CASE WHEN ${other} IS NOT NULL THEN ${value} END`);
  const y = paired(givenY, givenX);
  const x = paired(givenX, givenY);
  return {
    pairs: () => count(group, y),
    meanX: () => average(group, x),
    meanY: () => average(group, y),
    varianceX: () => spread('var_pop')(group, x),
    varianceY: () => spread('var_pop')(group, y),
    covariance: () => covariance('covar_pop')(group, y, x),
  };
}

type Line = ReturnType<typeof regression>;

const ofLine = (name: string, type: string, result: (line: Line) => Value) =>
  aggregate(name, `${type}, ${type}`, (group, y, x) => result(regression(group, y, x)));

const timesPairs = (line: Line, mean: Value) => shared('double', athena`(${mean} * ${line.pairs()})`);
const slope = (line: Line) => shared('double', athena`(${line.covariance()} / nullif(${line.varianceX()}, 0))`);
const correlation = (line: Line) =>
  shared(
    'double',
    athena`CASE WHEN ${line.pairs()} > 1
      THEN ${line.covariance()} / nullif(sqrt(${line.varianceX()} * ${line.varianceY()}), 0) END`,
  );

const quantile = onlyInDuckdb('quantile_cont', 'double');

/** The first value at which the share of the rows is reached. */
const discreteQuantile: Aggregate = (group, share, given, isDescending) => {
  const value = castTo(given, 'double');
  if (isDescending.constant !== 'true') return onlyInDuckdb('quantile_disc')(group, value, share);
  return typed('double', duck`0 - ${onlyInDuckdb('quantile_disc')(group, typed('double', duck`-${value}`), share)}`);
};

/** Spark's answer is one of the values, near the place of the share. This is the one at that very place. */
function exactPercentile(group: Group, value: Value, shares: Value): Value {
  const type = isArray(shares.type) ? arrayOf(value.type) : value.type;
  return onlyInDuckdb('quantile_disc', type)(group, value, shares);
}

/** Of equally frequent values this gives the lowest. Spark gives any of them, or the lowest if it is told to. */
const mode: Aggregate = (group, value) => {
  if (isNested(value.type)) refuse('Arrays, maps and structs are not supported');
  return exactly(value.type, group.compute({ type: value.type, duckdb: duck`mode(${value} ORDER BY ${value})` }));
};

/** Athena has no DISTINCT over a window. */
const exactDistinctCount: Aggregate = (group, value) => {
  const compute: Group['compute'] = (call) => group.compute(group.isWindow ? { ...call, onAthena: undefined } : call);
  return count({ ...group, distinct: 'DISTINCT ', compute }, { ...value, type: orderable(value.type) });
};

export const statistics = [
  aggregate('stddev std stddev_samp', 'double', spread('stddev_samp')),
  aggregate('variance var_samp', 'double', spread('var_samp')),
  ...['stddev_pop', 'var_pop'].map((name) => aggregate(name, 'double', spread(name))),
  ...['covar_pop', 'covar_samp'].map((name) => aggregate(name, 'double, double', covariance(name))),
  ofLine('corr', 'double', correlation),
  ofLine('regr_count', 'numeric', (line) => line.pairs()),
  ofLine('regr_avgx', 'numeric', (line) => line.meanX()),
  ofLine('regr_avgy', 'numeric', (line) => line.meanY()),
  ofLine('regr_sxx', 'double', (line) => timesPairs(line, line.varianceX())),
  ofLine('regr_syy', 'double', (line) => timesPairs(line, line.varianceY())),
  ofLine('regr_sxy', 'double', (line) => timesPairs(line, line.covariance())),
  ofLine('regr_slope', 'double', slope),
  ofLine('regr_intercept', 'double', (line) =>
    shared('double', athena`(${line.meanY()} - ${slope(line)} * ${line.meanX()})`),
  ),

  aggregate('approx_count_distinct', 'any, double?', exactDistinctCount),
  ...['date!', 'timestamp!', 'timestamp_ntz!', 'numeric'].flatMap((type) =>
    ['double', 'array<double>'].map((shares) =>
      aggregate('percentile_approx approx_percentile', `${type}, ${shares}, integral?`, exactPercentile),
    ),
  ),
  aggregate('mode', 'any, boolean?', mode),
  aggregate('median', 'double', onlyInDuckdb('median')),
  aggregate('percentile', 'double, double', quantile),
  aggregate('percentile_cont', 'double, double, boolean', (group, share, value, isDescending) =>
    quantile(group, value, isDescending.constant === 'true' ? typed('double', duck`1 - ${share}`) : share),
  ),
  aggregate('percentile_disc', 'double, numeric, boolean', discreteQuantile),
];
