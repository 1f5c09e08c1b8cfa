import { castTo } from '../casts/cast.ts';
import { commonType } from '../coercion.ts';
import { refuse } from '../refusal.ts';
import { arrayOf, asMap, elementOf, sameType, sparkName } from '../types.ts';
import {
  allFieldsOf,
  duck,
  entry,
  filtered,
  mapFromEntries,
  mapped,
  mappedEntries,
  nullOf,
  packed,
  sharing,
  typed,
  using,
  type Value,
  withVariable,
} from '../value.ts';
import { distinct } from './arrays.ts';
import { fn, raw } from './definition.ts';
import { valueAt } from './maps.ts';

/** Applies a lambda, which need not name the last `optional` arguments. */
function call({ lambda }: Value, args: Value[], optional = 0): Value {
  if (!lambda || lambda.parameters > args.length || lambda.parameters < args.length - optional)
    refuse(`Its lambda must have ${args.length} parameters`);
  return sharing(args, (shared) => lambda.apply(shared));
}

function test(lambda: Value, args: Value[], optional = 0): Value {
  const result = call(lambda, args, optional);
  return result.type === 'boolean' || result.type === 'void'
    ? castTo(result, 'boolean')
    : refuse('Its lambda must give a boolean');
}

/** `decisive` settles it. Otherwise a null among the answers makes it unknown. */
const quantifier = (decisive: boolean) => (array: Value, lambda: Value) =>
  using(
    mapped(array, (item) => test(lambda, [item])),
    (answers) =>
      typed(
        'boolean',
        duck`CASE WHEN list_contains(${answers}, ${String(decisive)}) THEN ${String(decisive)}
          WHEN list_count(${answers}) = len(${answers}) THEN ${String(!decisive)} END`,
      ),
  );

/** DuckDB's reduce needs one type for state and items, so each step carries both. */
function aggregate(array: Value, start: Value, merge: Value, finish?: Value): Value {
  const step = (state: Value, item: Value) =>
    packed([
      ['state', state],
      ['item', item],
    ]);
  const noItem = nullOf(elementOf(array.type));
  const steps = duck`list_prepend(${step(start, noItem)}, ${mapped(array, (item) => step(nullOf(start.type), item))})`;
  const reduced = withVariable(steps, (variable) => {
    const merged = call(merge, [
      { type: start.type, sql: `${variable}['state']` },
      { type: noItem.type, sql: `${variable}_next['item']` },
    ]);
    if (!sameType(merged.type, start.type))
      refuse(`Its lambda gives ${sparkName(merged.type)}, but its start is ${sparkName(start.type)}`);
    return typed(
      start.type,
      duck`list_reduce(${steps}, lambda ${variable}, ${variable}_next: ${step(merged, noItem)})['state']`,
    );
  });
  const result = finish ? call(finish, [reduced]) : reduced;
  return typed(result.type, duck`CASE WHEN ${array} IS NOT NULL THEN ${result} END`);
}

/** An element's place is the number of those that sort before it, or tie with it and stand before it. */
function sortWith(array: Value, compare: Value): Value {
  const placed = mapped(array, (item, position) => {
    const before = filtered(array, (other, otherPosition) => {
      const isBefore = (order: Value) =>
        typed('boolean', duck`${order} > 0 OR (${order} = 0 AND ${otherPosition} < ${position})`);
      return using(call(compare, [item, other]), (order) =>
        order.type === 'int' ? isBefore(order) : refuse('Its lambda must give an int'),
      ).sql;
    });
    return typed('bigint', duck`len(${before})`);
  });
  return typed(array.type, duck`list_select(${array}, list_grade_up(${placed}))`);
}

function zipWith(a: Value, b: Value, lambda: Value): Value {
  const at = (array: Value, n: Value) => typed(elementOf(array.type), duck`${array}[${n} + 1]`);
  return mapped(typed(arrayOf('bigint'), duck`range(greatest(len(${a}), len(${b})))`), (n) =>
    call(lambda, [at(a, n), at(b, n)]),
  );
}

function mapZipWith(a: Value, b: Value, lambda: Value): Value {
  const type = arrayOf(commonType([asMap(a.type).key, asMap(b.type).key], false));
  const keys = distinct(typed(type, duck`list_concat(map_keys(${a}), map_keys(${b}))`));
  return mapFromEntries(mapped(keys, (key) => entry(key, call(lambda, [key, valueAt(a, key), valueAt(b, key)]))));
}

export const lambdas = [
  raw('transform', 'array, lambda -> *', (array, lambda) =>
    mapped(array, (item, position) => call(lambda, [item, position], 1)),
  ),
  raw('filter', 'array, lambda -> first', (array, lambda) =>
    filtered(array, (item, position) => test(lambda, [item, position], 1).sql),
  ),
  raw('exists', 'array, lambda -> boolean', quantifier(true)),
  raw('forall', 'array, lambda -> boolean', quantifier(false)),
  raw('aggregate reduce', 'array, any, lambda, lambda? -> *', aggregate),
  raw('array_sort', 'array, lambda -> first', sortWith),
  fn('zip_with', 'array, array, lambda -> *', zipWith),
  fn('transform_keys', 'map, lambda -> *', (map, lambda) =>
    mapFromEntries(mappedEntries(map, (key, value) => entry(call(lambda, [key, value]), value))),
  ),
  fn('transform_values', 'map, lambda -> *', (map, lambda) =>
    mapFromEntries(mappedEntries(map, (key, value) => entry(key, call(lambda, [key, value])))),
  ),
  fn('map_filter', 'map, lambda -> first', (map, lambda) =>
    mapFromEntries(filtered(mappedEntries(map, entry), (pair) => test(lambda, allFieldsOf(pair)).sql)),
  ),
  fn('map_zip_with', 'map, map, lambda -> *', mapZipWith),
];
