import { castTo, wrapped } from '../casts/cast.ts';
import { wrappedOnAthena } from '../casts/on-athena.ts';
import { orderable, sortable } from '../coercion.ts';
import { athenaName } from '../column-types.ts';
import { evaluatedFirst, failingIfNull, hasFailure } from '../failures.ts';
import { isAnsi, withoutAnsi } from '../mode.ts';
import { script } from '../scripts/script.ts';
import { arrayOf, type Decimal, decimal, isDecimal, isFloating, isIntegral, isInterval, isNested } from '../types.ts';
import {
  athena,
  athenaCast,
  constantOf,
  duck,
  duckOf,
  separated,
  shared,
  typed,
  type Value,
  withAthena,
} from '../value.ts';
import { distinct } from './arrays.ts';
import { type Aggregate, aggregate, exactly, type Group, inBoth, onlyInDuckdb, plain } from './group.ts';
import { fullTypeOf } from './intervals.ts';

/** The sum of integers or decimals, in 38 digits. */
function exactTotal(group: Group, value: Value): Value {
  const type = decimal(38, isDecimal(value.type) ? value.type.scale : 0);
  const duckdb = duck`sum(${group.distinct}${value})`;
  return group.compute({ type, duckdb, onAthena: athena`sum(${group.distinct}${athenaCast(type, value)})` });
}

/** Doubles add up differently in another order. In a window that order is the frame's, and on Athena it is open. */
function sumOfDoubles(group: Group, value: Value): Value {
  const order = group.distinct || group.isWindow || group.isLarge ? '' : duck` ORDER BY ${group.sequence()}`;
  const duckdb = duck`sum(${group.distinct}${value}${order})`;
  return group.compute({ type: 'double', duckdb, onAthena: athena`sum(${group.distinct}${value})` });
}

function sumOfDecimals(group: Group, value: Value, { precision, scale }: Decimal): Value {
  const type = decimal(precision + 10, scale);
  const fitted = athena`TRY_CAST(${exactTotal(group, value)} AS ${athenaName(type)})`;
  if (precision <= 28) return shared(type, fitted);
  // DuckDB's total wraps around in silence, a little above 38 digits.
  const roughly = plain('sum')(group, shared('double', athena`CAST(${value} AS double)`));
  return shared(type, athena`CASE WHEN abs(${roughly}) < 1.5e${38 - scale} THEN ${fitted} END`);
}

const sum: Aggregate = (group, value) => {
  const { type } = value;
  if (isInterval(type)) return exactly(type, exactTotal(group, value));
  if (!isIntegral(type) && !isDecimal(type)) return sumOfDoubles(group, castTo(value, 'double'));
  if (isAnsi())
    return failingIfNull(
      withoutAnsi(() => trySum(group, value)),
      [exactTotal(group, value)],
      'it overflows',
    );
  if (isDecimal(type)) return sumOfDecimals(group, value, type);
  const total = exactTotal(group, value);
  return withAthena(wrapped(total.sql, 'bigint'), 'sum', () => wrappedOnAthena(total, 'bigint'));
};

/** Spark also gives null if only a running total overflows, which depends on its partitions. */
const trySum: Aggregate = (group, value) =>
  isIntegral(value.type)
    ? shared('bigint', athena`TRY_CAST(${exactTotal(group, value)} AS bigint)`)
    : sum(group, value);

/** Spark works out a window function's arguments for each row, whether or not the function uses them. */
const ofEachRow = (group: Group, args: Value[], sql: string) =>
  group.isWindow && args.some(hasFailure) ? evaluatedFirst(args, sql) : sql;

export const count: Aggregate = (group, ...values) => {
  const areThere = values.map((value) => athena`${value} IS NOT NULL`);
  const counted =
    values.length === 1 ? values : athena`CASE WHEN ${separated(areThere, ' AND ')} THEN row(${values}) END`;
  const duckdb = `count(${group.distinct}${ofEachRow(group, values, duckOf(athena`${counted}`))})`;
  return group.compute({ type: 'bigint', duckdb, onAthena: athena`count(${group.distinct}${counted})` });
};

export const average: Aggregate = (group, value) => {
  const { type } = value;
  const number = count(group, value);
  if (isInterval(type))
    return typed(fullTypeOf(value), script('calculate', 'bigint', ['/', sum(group, value), number, 0]).sql);
  if (!isDecimal(type)) return shared('double', athena`(${sum(group, castTo(value, 'double'))} / ${number})`);
  const mean = decimal(type.precision + 4, type.scale + 4);
  const total = sum(group, value);
  // Athena rounds a quotient half up, to the places of its dividend.
  const result = withAthena(script('calculate', mean, ['/', total, number, mean.scale]), 'avg', () =>
    athenaCast(mean, athena`${athenaCast(decimal(38, mean.scale), total)} / nullif(${number}, 0)`),
  );
  return isAnsi() ? failingIfNull(result, [total], 'it overflows') : result;
};

const atEnd =
  (end: 'min' | 'max'): Aggregate =>
  (group, value, ignoreNulls?: Value) => {
    const skips = group.ignoreNulls || (ignoreNulls && constantOf(ignoreNulls) === 'true');
    const place = group.sequence();
    const duckdb = duck`arg_${end}${skips ? '' : '_null'}(${value}, ${place})`;
    const key = skips ? athena`IF(${value} IS NOT NULL, ${place})` : place;
    return exactly(
      value.type,
      group.compute({ type: value.type, duckdb, onAthena: athena`${end}_by(${value}, ${key})` }),
    );
  };

/** For a row that Athena is to compare. It would take NaN for less than any number. */
const ranked = (key: Value) =>
  isFloating(key.type) ? athena`is_nan(${key}), IF(is_nan(${key}), 0, ${key} + 0)` : sortable(key);

/** Of rows that tie, the last one counts. */
const by =
  (end: 'min' | 'max'): Aggregate =>
  (group, value, key) => {
    const place = group.sequence();
    const duckdb = duck`first(${ofEachRow(group, [value], duck`CASE WHEN ${key} IS NOT NULL THEN ${value} END`)}
      ORDER BY ${sortable(key)} ${end === 'max' ? 'DESC' : 'ASC'} NULLS LAST, ${place} DESC)`;
    const backwards = place.type === 'bigint' ? athena`-${place}` : athena`transform(${place}, item -> -item)`;
    const rank = athena`IF(${key} IS NOT NULL, ROW(${ranked(key)}, ${end === 'max' ? place : backwards}))`;
    return exactly(
      value.type,
      group.compute({ type: value.type, duckdb, onAthena: athena`${end}_by(${value}, ${rank})` }),
    );
  };

export const extreme =
  (end: 'min' | 'max'): Aggregate =>
  (group, value) => {
    const type = orderable(value.type);
    if (isNested(type))
      return typed(type, group.compute({ type, duckdb: duck`arg_${end}(${value}, ${sortable(value)})` }).sql);
    if (!isFloating(type)) return plain(end)(group, value);
    const onAthena = athena`${end}_by(${value}, IF(${value} IS NOT NULL, ROW(${ranked(value)})))`;
    return group.compute({ type, duckdb: duck`${end}(${value})`, onAthena });
  };

const collectList: Aggregate = (group, value) => {
  const type = arrayOf(value.type);
  const call = inBoth(type, athena`array_agg(${value} ORDER BY ${group.sequence()})`);
  // Athena takes no ORDER BY inside a function over a window.
  const all = group.compute(group.isWindow ? { ...call, onAthena: undefined } : call);
  const list = typed(type, duck`coalesce(list_filter(${all}, lambda item: item IS NOT NULL), [])`);
  const present = athena`coalesce(filter(${all}, item -> item IS NOT NULL), ${athenaCast(type, 'ARRAY[]')})`;
  return group.distinct
    ? withAthena(distinct(list), 'collect_set', () => athena`array_distinct(${present})`)
    : withAthena(list, 'collect_list', () => present);
};

export const aggregates = [
  aggregate('count', 'any, any...', count),
  aggregate('count_if', 'boolean', (group, condition) =>
    count(group, shared('boolean', athena`nullif(${condition}, false)`)),
  ),
  aggregate('sum', 'numeric', sum),
  aggregate('sum try_sum', 'span', sum),
  aggregate('try_sum', 'numeric', trySum),
  ...['numeric', 'span'].map((type) => aggregate('avg mean try_avg', type, average)),
  aggregate('avg mean', 'timestamp!', (group, time) => average(group, castTo(time, 'double'))),
  aggregate('min', 'any', extreme('min')),
  aggregate('max', 'any', extreme('max')),
  aggregate('min_by', 'any, any', by('min')),
  aggregate('max_by', 'any, any', by('max')),
  aggregate('first first_value any_value', 'any, boolean?', atEnd('min')),
  aggregate('last last_value', 'any, boolean?', atEnd('max')),
  aggregate('collect_list array_agg', 'any', collectList),
  aggregate('collect_set', 'any', (group, value) => collectList({ ...group, distinct: 'DISTINCT ' }, value)),
  aggregate('bool_and every', 'boolean', plain('bool_and')),
  aggregate('bool_or any some', 'boolean', plain('bool_or')),
  ...['bit_and', 'bit_or', 'bit_xor'].map((name) => aggregate(name, 'integral', onlyInDuckdb(name))),
];
