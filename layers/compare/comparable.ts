import { converterFor, type ValueFormat } from '../intake/values/convert.ts';
import { using } from '../intake/values/text.ts';
import { type ColumnType, cast, exactDigitsOf, join, type ScalarType, type Sql, sql, transform } from '../sql/index.ts';

/** Makes a value of ours and one of the old job's into two of one type, which are equal if they mean the same. */
export type Pair = [ours: (value: Sql) => Sql, theirs: (value: Sql) => Sql];

type Nested = Exclude<ColumnType, ScalarType>;

const both = (form: (value: Sql) => Sql): Pair => [form, form];
const asText = both((value) => cast(value, 'text'));

/** A struct's fields go by name, and one that a side lacks counts as null. A map's entries have no order. */
export function comparable(ours: ColumnType, theirs: ColumnType, conventions: ValueFormat, depth = 0): Pair {
  if (typeof ours === 'string' && typeof theirs === 'string') return scalars(ours, theirs, conventions);
  if (ours === 'text' && typeof theirs !== 'string') {
    const [nested, json] = withJson(theirs, conventions, depth);
    return [json, nested];
  }
  if (typeof ours === 'string') return asText;
  if (theirs === 'text') return withJson(ours, conventions, depth);
  if (typeof theirs === 'string') return asText;

  const inside = (a: ColumnType, b: ColumnType) => comparable(a, b, conventions, depth + 1);
  const sides = (form: (side: 0 | 1, value: Sql) => Sql): Pair => [
    (value) => form(0, value),
    (value) => form(1, value),
  ];
  if (ours.kind === 'array' && theirs.kind === 'array') {
    const element = inside(ours.element, theirs.element);
    return sides((side, value) => transform(value, depth, element[side]));
  }
  if (ours.kind === 'map' && theirs.kind === 'map') {
    const key = inside(ours.key, theirs.key);
    const item = inside(ours.value, theirs.value);
    return sides((side, value) => sortedEntries(value, depth, key[side], item[side]));
  }
  if (ours.kind !== 'struct' || theirs.kind !== 'struct') return asText;
  const names = new Set([...ours.fields, ...theirs.fields].map(({ name }) => name.toLowerCase()));
  const fields = [...names].map((wanted) => {
    const found = [ours, theirs].map(({ fields }) => fields.find(({ name }) => name.toLowerCase() === wanted));
    const type = (found[0] ?? found[1])?.type ?? 'text';
    return { found, type, pair: inside(type, found[1]?.type ?? type) };
  });
  return sides((side, value) => {
    const values = fields.map(({ found, type, pair }) =>
      pair[side](found[side] ? sql`${value}[${found[side].name}]` : cast(null, type)),
    );
    return packed(value, values);
  });
}

function scalars(ours: ScalarType, theirs: ScalarType, conventions: ValueFormat): Pair {
  if (ours === theirs) return both((value) => plain(value, ours));
  const types = [ours, theirs];
  if (types.every((type) => type === 'date' || type === 'timestamp')) return both((value) => cast(value, 'timestamp'));
  if (types.every((type) => type === 'float' || type === 'double'))
    return both((value) => plain(sql`TRY_CAST(${value} AS real)`, 'float'));
  const [a, b] = types.map(exactDigitsOf);
  const scale = Math.max(a?.scale ?? 0, b?.scale ?? 0);
  const digits = a && b && Math.max(a.whole, b.whole) + scale;
  if (digits && digits <= 38) return both((value) => cast(value, `decimal(${digits},${scale})`));
  // An id such as 007 is not the number 7.
  if (ours === 'text' && exactDigitsOf(theirs)?.scale === 0) return asText;
  if (ours !== 'text')
    return withText(ours, theirs === 'text' ? conventions : { ...conventions, decimalMark: 'point' });
  const [typed, text] = withText(theirs, conventions);
  return [text, typed];
}

/** Adding zero makes -0 into 0. */
const plain = (value: Sql, type: ScalarType) => (type === 'double' || type === 'float' ? sql`(${value} + 0)` : value);

/** Text is read as a job would read it. What does not convert equals no value, not even null. */
function withText(given: ScalarType, conventions: ValueFormat): Pair {
  // So that a time of day is not overlooked.
  const type = given === 'date' ? 'timestamp' : given;
  const shown = (value: Sql) => cast(plain(cast(value, type), type), 'text');
  function converted(text: Sql): Sql {
    if (type === 'binary') return sql`TRY(from_base64(${text}))`;
    const value = converterFor(type, conventions).value(text);
    return type === 'double' || type === 'float' ? sql`coalesce(${value}, TRY_CAST(${text} AS double))` : value;
  }
  const read = (text: Sql) =>
    sql`coalesce(${shown(sql`TRY(${cast(converted(text), type)})`)}, 'unreadable ' || nullif(${text}, ''))`;
  return [shown, (value) => read(cast(value, 'text'))];
}

/** A nested value beside JSON text. */
function withJson(type: Nested, conventions: ValueFormat, depth: number): Pair {
  const inside = (inner: ColumnType) => comparable(inner, 'text', { ...conventions, decimalMark: 'point' }, depth + 1);
  const parsed = (text: Sql, shape: string) => sql`TRY(json_transform_strict(${text}, ${shape}))`;
  const asMap = (text: Sql) => parsed(text, '"MAP(VARCHAR, VARCHAR)"');
  if (type.kind === 'array') {
    const [ours, theirs] = inside(type.element);
    return [
      (value) => packed(value, [transform(value, depth, ours)]),
      (text) => packed(text, [transform(parsed(text, '["VARCHAR"]'), depth, theirs)]),
    ];
  }
  if (type.kind === 'map') {
    const key = inside(type.key);
    const item = inside(type.value);
    return [
      (value) => packed(value, [sortedEntries(value, depth, key[0], item[0])]),
      (text) => packed(text, [sortedEntries(asMap(text), depth, key[1], item[1])]),
    ];
  }
  const fields = type.fields.map(({ name, type }) => ({ name, pair: inside(type) }));
  const known = sql`[${join(fields.map(({ name }) => name.toLowerCase()))}]`;
  return [
    (value) => packed(value, [sql`0::bigint`, ...fields.map(({ name, pair }) => pair[0](sql`${value}[${name}]`))]),
    (text) =>
      using(`entries_${depth}`, sql`map_entries(${asMap(text)})`, (entries) => {
        const where = (condition: Sql) => sql`list_filter(${entries}, lambda entry: ${condition})`;
        const strays = where(sql`entry.value IS NOT NULL AND NOT list_contains(${known}, lower(entry.key))`);
        const values = fields.map(({ name, pair }) =>
          pair[1](sql`${where(sql`lower(entry.key) = ${name.toLowerCase()}`)}[1]['value']`),
        );
        return packed(text, [sql`len(${strays})`, ...values]);
      }),
  ];
}

/** A struct of the values; null if `source` is. */
function packed(source: Sql, values: Sql[]): Sql {
  return sql`CASE WHEN ${source} IS NOT NULL THEN {${join(values.map((value, n) => sql`${`f${n}`}: ${value}`))}} END`;
}

function sortedEntries(map: Sql, depth: number, key: Pair[0], item: Pair[0]): Sql {
  const pairOf = (entry: Sql) => sql`{'k': ${key(sql`${entry}['key']`)}, 'v': ${item(sql`${entry}['value']`)}}`;
  return sql`list_sort(${transform(sql`map_entries(${map})`, depth, pairOf)})`;
}
