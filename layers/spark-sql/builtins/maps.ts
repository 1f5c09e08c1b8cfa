import { castTo } from '../casts/cast.ts';
import { commonType, unified } from '../coercion.ts';
import { isAnsi } from '../mode.ts';
import { refuse } from '../refusal.ts';
import { arrayOf, asMap, elementOf, mapOf } from '../types.ts';
import {
  athena,
  constantOf,
  duck,
  entry,
  literal,
  mapFromEntries,
  mapped,
  mappedEntries,
  packed,
  typed,
  using,
  type Value,
} from '../value.ts';
import { fn, inAnsi, raw, strictInAnsi } from './definition.ts';
import { split } from './patterns.ts';

/* A key that is null or repeated fails the query, in DuckDB as in Spark. */

const everyOther = (values: Value[], start: number) => values.filter((_, n) => n % 2 === start);

function map(...args: Value[]): Value {
  if (args.length % 2 === 1) refuse('It takes keys and values in turns');
  const keys = unified(everyOther(args, 0));
  const values = unified(everyOther(args, 1));
  const built = typed(mapOf(keys[0]?.type ?? 'void', values[0]?.type ?? 'void'), duck`map([${keys}], [${values}])`);
  const areTexts = args.every(({ type, constant }) => type === 'string' && typeof constant === 'string');
  return areTexts
    ? { ...built, constant: JSON.stringify(keys.map((key, n) => [key.constant, values[n]?.constant])) }
    : built;
}

function withKey(map: Value, key: Value): [Value, Value] {
  const types = asMap(map.type);
  const type = commonType([types.key, key.type], false);
  return [castTo(map, mapOf(type, types.value)), castTo(key, type)];
}

export const valueAt = (map: Value, key: Value) =>
  typed(asMap(map.type).value, duck`map_extract_value(${withKey(map, key)})`);

function strToMap(text: Value, pairs: Value, separator: Value): Value {
  const toEntry = (pair: Value) =>
    using(split(pair, separator, literal('int', '2')), (parts) =>
      entry(typed('string', duck`${parts}[1]`), typed('string', duck`${parts}[2]`)),
    );
  return mapFromEntries(mapped(split(text, pairs, literal('int', '-1')), toEntry));
}

const struct = (...values: Value[]) => packed(values.map((value, n) => [value.name ?? `col${n + 1}`, value]));

function namedStruct(...args: Value[]): Value {
  const valueAfter = (n: number) => args[2 * n + 1] ?? refuse('It takes names and values in turns');
  return packed(everyOther(args, 0).map((name, n) => [constantOf(name), valueAfter(n)]));
}

export const maps = [
  raw('struct', 'any... -> *', struct, (...values) => athena`ROW(${values})`),
  raw('named_struct', 'any... -> *', namedStruct, (...args) => athena`ROW(${everyOther(args, 1)})`),

  raw('map', 'any... -> *', map),
  fn('map_from_arrays', 'array, array -> *', (keys, values) =>
    typed(mapOf(elementOf(keys.type), elementOf(values.type)), duck`map(${keys}, ${values})`),
  ),
  fn('map_from_entries', 'array -> *', (entries) => {
    const built = mapFromEntries(entries);
    return typed(built.type, duck`CASE WHEN list_count(${entries}) = len(${entries}) THEN ${built} END`);
  }),
  fn('map_concat', 'map, map... -> *', (...given) => {
    const lists = unified(given, !isAnsi()).map((each) => mappedEntries(each, entry));
    return mapFromEntries(typed(lists[0]?.type ?? 'void', duck`list_concat(${lists})`));
  }),
  strictInAnsi(
    "string!, string!=',', string!=':' -> *",
    fn('str_to_map', "string, string=',', string=':' -> *", strToMap),
  ),
  inAnsi(raw('size cardinality', 'map -> int', 'coalesce(CAST(cardinality($1) AS INTEGER), -1)'), {
    translation: 'cardinality($1)',
  }),
  fn('element_at try_element_at', 'map, any -> *', valueAt),
  fn('map_contains_key', 'map, any -> boolean', (map, key) => duck`map_contains(${withKey(map, key)})`),
  raw('map_keys', 'map -> *', (map) => typed(arrayOf(asMap(map.type).key), duck`map_keys(${map})`)),
  raw('map_values', 'map -> *', (map) => typed(arrayOf(asMap(map.type).value), duck`map_values(${map})`)),
  raw('map_entries', 'map -> *', (map) => mappedEntries(map, entry)),
];
