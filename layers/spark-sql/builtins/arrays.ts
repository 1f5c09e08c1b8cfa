import { orderable, sortable } from '../coercion.ts';
import { evaluatedFirst, failure } from '../failures.ts';
import { asDuckInterval } from '../intervals.ts';
import { refuse } from '../refusal.ts';
import { arrayOf, elementOf, isFloating, isIntegral, isNested } from '../types.ts';
import { athena, duck, filtered, mapped, type Pieces, packed, typed, using, type Value } from '../value.ts';
import { fn, inAnsi, raw, strictInAnsi } from './definition.ts';
import { withinLength } from './length-limit.ts';
import { joined } from './strings.ts';

const has = (array: Value, item: Value) =>
  duck`list_position(${array}, ${{ ...item, type: orderable(item.type) }}) IS NOT NULL`;
const hasNull = (array: Value) => duck`list_count(${array}) < len(${array})`;

/** Each value where it first stands, nulls included. */
export const distinct = (array: Value) =>
  using(array, (all) => filtered(all, (item, position) => duck`list_position(${all}, ${item}) = ${position} + 1`));

function sorted(array: Value, order: string, nulls: string): string {
  const how = `'${order}', 'NULLS ${nulls}'`;
  if (!isNested(elementOf(array.type))) return duck`list_sort(${array}, ${how})`;
  return duck`list_select(${array}, list_grade_up(${mapped(array, sortable)}, ${how}))`;
}

/** Athena puts nulls last, and -0.0 before 0.0. */
function sortedOnAthena(array: Value, isAscending: Value): Pieces | undefined {
  if (isNested(elementOf(array.type)) || isFloating(elementOf(array.type))) return undefined;
  const ascending = athena`filter(${array}, item -> item IS NULL)
    || array_sort(filter(${array}, item -> item IS NOT NULL))`;
  return isAscending.constant === 'true' ? ascending : athena`reverse(${ascending})`;
}

const slice = `CASE WHEN $2 = 0 OR $3 < 0
  THEN error('slice needs a start that is not 0 and a length that is not negative')
  WHEN $2 < -len($1) OR $3 = 0 THEN $1[0:0]
    WHEN $2 < 0 THEN $1[len($1) + $2 + 1 : len($1) + $2 + $3]
    ELSE $1[$2 : CAST($2 AS BIGINT) + $3 - 1] END`;

function insert(array: Value, place: Value, item: Value): string {
  const checked = withinLength('array_insert', place, { sql: duck`abs(CAST(${place} AS BIGINT)) - len(${array})` });
  return duck`CASE WHEN ${array} IS NULL OR ${place} IS NULL THEN NULL
    WHEN ${place} = 0 THEN error('array_insert counts from 1')
    WHEN ${place} > 0 THEN list_concat(list_resize(${array}, ${checked} - 1), [${item}], ${array}[${place}:])
    WHEN -${place} > len(${array})
      THEN list_concat([${item}], list_resize(${array}[0:0], -${checked} - len(${array}) - 1), ${array})
    ELSE list_concat(${array}[: len(${array}) + ${place} + 1], [${item}], ${array}[len(${array}) + ${place} + 2 :])
    END`;
}

function repeated(item: Value, count: Value): string {
  const places = typed(arrayOf('bigint'), `range(${withinLength('array_repeat', count)})`);
  return evaluatedFirst([item], mapped(places, () => item).sql);
}

function zip(...arrays: Value[]): Value {
  const longest = typed(arrayOf('bigint'), `range(greatest(${arrays.map((array) => duck`len(${array})`)}))`);
  return mapped(longest, (n) =>
    packed(
      arrays.map((array, position) => [
        array.name ?? String(position),
        typed(elementOf(array.type), duck`${array}[${n} + 1]`),
      ]),
    ),
  );
}

function series(start: Value, stop: Value, step: string, isUp: string): string {
  const size = (sql: string) => (isIntegral(start.type) ? `CAST(${sql} AS DOUBLE)` : `epoch(${sql})`);
  const length = { sql: `(${size(stop.sql)} - ${size(start.sql)}) / ${size(step)}` };
  return duck`CASE WHEN ${start} = ${stop} THEN [${start}]
    WHEN (${start} < ${stop}) <> (${isUp}) THEN error('sequence has a step that leads away from its end')
    ELSE generate_series(${start}, ${withinLength('sequence', stop, length)}, ${step}) END`;
}

/** Each step is counted from the start, so that the 31st stays the last day of each month. */
function timeSeries(start: Value, stop: Value, step?: Value): Value {
  const stride = step ? asDuckInterval(step) : duck`to_days(CASE WHEN ${start} <= ${stop} THEN 1 ELSE -1 END)`;
  const steps = typed(arrayOf('timestamp'), series(start, stop, stride, duck`${start} + ${stride} > ${start}`));
  const all = mapped(steps, (_, n) => typed(start.type, duck`${start} + ${stride} * ${n}`));
  return filtered(all, (time) => duck`${time} BETWEEN least(${start}, ${stop}) AND greatest(${start}, ${stop})`);
}

const GET = 'CASE WHEN $2 >= 0 THEN $1[CAST($2 AS BIGINT) + 1] END';
const GET_ON_ATHENA = 'IF($2 >= 0, element_at($1, CAST($2 AS bigint) + 1))';
const OUTSIDE = 'the index is outside the array';

export const arrays = [
  raw(
    'array',
    'T... -> array<T>',
    (...items) => duck`[${items}]`,
    (...items) => athena`ARRAY[${items}]`,
  ),
  inAnsi(raw('size cardinality', 'array -> int', 'coalesce(len($1), -1)', 'coalesce(cardinality($1), -1)'), {
    translation: 'len($1)',
    onAthena: 'cardinality($1)',
  }),
  inAnsi(raw('size cardinality', 'void! -> int', '-1'), { translation: 'NULL' }),
  raw('array_size', 'array -> int', 'len($1)', 'cardinality($1)'),
  raw('get', 'array, int -> element', GET, GET_ON_ATHENA),
  // Athena's own subscript fails outside the array.
  inAnsi(raw('[]', 'array, int -> element', GET, GET_ON_ATHENA), {
    translation: (array, index) => duck`CASE WHEN ${array} IS NULL OR ${index} IS NULL THEN NULL
      WHEN ${index} >= 0 AND ${index} < len(${array}) THEN ${array}[CAST(${index} AS BIGINT) + 1]
      ELSE ${failure(OUTSIDE, [array, index])} END`,
    onAthena: '($1)[CAST($2 AS bigint) + 1]',
  }),
  inAnsi(
    fn(
      'element_at try_element_at',
      'array, int -> element',
      "CASE WHEN $2 = 0 THEN error('element_at counts from 1') ELSE $1[$2] END",
    ),
    {
      translation: (array, index) => duck`CASE WHEN abs(CAST(${index} AS BIGINT)) BETWEEN 1 AND len(${array})
        THEN ${array}[${index}] ELSE ${failure(OUTSIDE, [array, index])} END`,
    },
  ),
  fn('slice', 'array, int, int -> first', slice),
  fn('reverse', 'array -> first', 'list_reverse($1)'),

  fn(
    'array_contains',
    'array<E>, E -> boolean',
    (array, item) => `CASE WHEN ${has(array, item)} THEN true WHEN NOT ${hasNull(array)} THEN false END`,
  ),
  fn('array_position', 'array<E>, E -> bigint', 'coalesce(list_position($1, $2), 0)'),
  fn(
    'arrays_overlap',
    'array<E>, array<E> -> boolean',
    (a, b) =>
      duck`CASE WHEN list_has_any(${a}, ${b}) THEN true
        WHEN len(${a}) = 0 OR len(${b}) = 0 OR NOT (${hasNull(a)} OR ${hasNull(b)}) THEN false END`,
  ),
  raw('array_max', 'array -> element', (array) => `${sorted(array, 'DESC', 'LAST')}[1]`),
  raw('array_min', 'array -> element', (array) => `${sorted(array, 'ASC', 'LAST')}[1]`),
  raw(
    'sort_array',
    'array, boolean=true -> first',
    (array, { constant }) =>
      constant === 'true'
        ? sorted(array, 'ASC', 'FIRST')
        : constant === 'false'
          ? sorted(array, 'DESC', 'LAST')
          : refuse('The order must be true or false'),
    sortedOnAthena,
  ),
  raw('array_sort', 'array -> first', (array) => sorted(array, 'ASC', 'LAST')),
  strictInAnsi(
    'array<string>, string!, string!? -> string',
    fn('array_join', 'array<string>, string, string? -> string', (array, separator, forNull?: Value) =>
      joined(
        forNull ? mapped(array, (item) => typed('string', duck`coalesce(${item}, ${forNull})`)) : array,
        separator,
      ),
    ),
  ),

  raw('array_distinct', 'array -> first', distinct),
  fn('array_union', 'array<E>, array<E> -> first', (a, b) => distinct(typed(a.type, duck`list_concat(${a}, ${b})`))),
  fn('array_intersect', 'array<E>, array<E> -> first', (a, b) => filtered(distinct(a), (item) => has(b, item))),
  fn('array_except', 'array<E>, array<E> -> first', (a, b) => filtered(distinct(a), (item) => `NOT ${has(b, item)}`)),
  fn('array_remove', 'array<E>, E -> first', (array, unwanted) =>
    filtered(array, (item) => duck`${item} IS DISTINCT FROM ${unwanted}`),
  ),
  raw('array_compact', 'array -> first', (array) => filtered(array, (item) => duck`${item} IS NOT NULL`)),
  raw('array_append', 'array<E>, E -> first', 'CASE WHEN $1 IS NOT NULL THEN list_append($1, $2) END'),
  raw('array_prepend', 'array<E>, E -> first', 'CASE WHEN $1 IS NOT NULL THEN list_prepend($2, $1) END'),
  strictInAnsi('array<E>, int!, E -> first', raw('array_insert', 'array<E>, int, E -> first', insert)),
  strictInAnsi('T, int! -> array<T>', raw('array_repeat', 'T, int -> array<T>', repeated)),
  fn('flatten', 'array -> element', (array) =>
    typed(arrayOf(elementOf(elementOf(array.type))), duck`CASE WHEN NOT ${hasNull(array)} THEN flatten(${array}) END`),
  ),
  fn('arrays_zip', 'array, array... -> *', zip),

  ...['date!, date!', 'timestamp!, timestamp!'].flatMap((ends) =>
    ['span?', 'interval!'].map((step) => fn('sequence', `${ends}, ${step} -> *`, timeSeries)),
  ),
  fn('sequence', 'integral, integral, integral? -> *', (start, stop, step?: Value) => {
    const type =
      (['bigint', 'int', 'smallint'] as const).find((wide) =>
        [start, stop, step].some((value) => value?.type === wide),
      ) ?? 'tinyint';
    const stride = step?.sql ?? duck`CASE WHEN ${start} <= ${stop} THEN 1 ELSE -1 END`;
    return typed(arrayOf(type), series(start, stop, stride, `${stride} > 0`));
  }),
];
