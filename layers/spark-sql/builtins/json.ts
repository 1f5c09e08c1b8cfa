import { castTo } from '../casts/cast.ts';
import { formatted } from '../date-patterns.ts';
import { pointerTo } from '../json-pointer.ts';
import { Refusal, refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { parseSchema } from '../syntax/parse.ts';
import {
  arrayOf,
  duckName,
  isArray,
  isDecimal,
  isFloating,
  isIntegral,
  isMap,
  isNested,
  isStruct,
  sparkName,
  type Type,
  typeNamed,
} from '../types.ts';
import {
  allFieldsOf,
  constantOf,
  duck,
  mapped,
  mappedEntries,
  packed,
  quoted,
  typed,
  unlessNull,
  using,
  type Value,
} from '../value.ts';
import { fn, raw } from './definition.ts';

const text = (sql: string) => typed('string', sql);
const valid = (json: Value) => text(duck`CASE WHEN json_valid(${json}) THEN ${json} END`);
const member = (json: Value, key: string) =>
  text(duck`CASE WHEN json_type(${json}) = 'OBJECT' THEN json_extract(${json}, ${quoted(pointerTo(key))}) END`);

/** A string without its quotes, and anything else as JSON. */
function jsonAsText(found: Value): Value {
  return using(found, (json) => {
    const shown = duck`json_extract_string(${json}, '$')`;
    const hasOddNumber = duck`json_type(${json}) <> 'VARCHAR' AND regexp_matches(${json}, '\d[eE]|\d{8}\.|0\.000')`;
    return text(
      duck`CASE WHEN ${hasOddNumber} THEN ${script('respellNumbers', 'string', [text(shown)])} ELSE ${shown} END`,
    );
  });
}

export const jsonMember = (json: Value, key: string) =>
  jsonAsText(using(valid(json), (checked) => member(checked, key)));

function getJsonObject(json: Value, pathValue: Value): Value | string {
  const path = constantOf(pathValue);
  if (path.includes('*')) refuse('A path with * is not supported. Use from_json');
  const STEP = /\.([^.[]+)|\['([^'?]+)'\]|\[(\d+)\]/g;
  if (path.replace(STEP, '') !== '$') return 'NULL';
  const found = Array.from(path.matchAll(STEP)).reduce(
    (value, [, dotted, bracketed, index]) =>
      index
        ? text(duck`json_extract(${value}, '$[${index}]')`)
        : using(value, (object) => member(object, dotted ?? bracketed ?? '')),
    valid(json),
  );
  return jsonAsText(found);
}

/** NULL for a null, which a struct leaves out. */
function toJson(value: Value): Value {
  const { type } = value;
  const orNull = (item: Value) => text(duck`coalesce(${toJson(item)}, 'null')`);
  const between = (open: string, items: Value, close: string) =>
    text(duck`'${open}' || coalesce(list_aggregate(${items}, 'string_agg', ','), '') || '${close}'`);
  const inQuotes = (item: Value) => text(duck`to_json(${item})`);
  const json = () => {
    if (isArray(type)) return between('[', mapped(value, orNull), ']');
    if (isMap(type)) {
      if (type.key !== 'string' && !isIntegral(type.key)) refuse(`Keys of ${sparkName(type.key)} are not supported`);
      return between(
        '{',
        mappedEntries(value, (key, item) => text(duck`${inQuotes(castTo(key, 'string'))} || ':' || ${orNull(item)}`)),
        '}',
      );
    }
    if (isStruct(type)) {
      const members = allFieldsOf(value).map(
        (field) => duck`${quoted(`${JSON.stringify(field.name)}:`)} || ${toJson(field)}`,
      );
      return text(`'{' || concat_ws(',', ${members.join(', ')}) || '}'`);
    }
    if (type === 'timestamp') return inQuotes(formatted(value, "yyyy-MM-dd'T'HH:mm:ss.SSSXXX"));
    if (type === 'binary') return inQuotes(text(duck`base64(${value})`));
    const shown = castTo(value, 'string');
    if (isFloating(type)) return text(duck`CASE WHEN isfinite(${value}) THEN ${shown} ELSE ${inQuotes(shown)} END`);
    return type === 'string' || type === 'date' ? inQuotes(shown) : shown;
  };
  return unlessNull([value], json());
}

/** The JSON types that Spark reads as each kind of scalar. */
function sourcesOf(type: Type): string {
  if (type === 'boolean') return "'BOOLEAN'";
  return isIntegral(type) ? "'BIGINT', 'UBIGINT'" : "'BIGINT', 'UBIGINT', 'DOUBLE'";
}

/** A value of the wrong kind is null. In an array or a map, it makes the whole of that null. */
function fromJson(found: Value, type: Type): Value {
  if (type === 'string') return jsonAsText(found);
  return using(found, (json) => {
    const only = (kinds: string, sql: string) =>
      typed(type, duck`CASE WHEN json_type(${json}) IN (${kinds}) THEN ${sql} END`);
    const all = (items: Value, itemType: Type, build: (values: Value) => string) =>
      using(
        mapped(items, (item) => fromJson(item, itemType)),
        (values) =>
          typed(
            type,
            duck`CASE WHEN list_count(${values}) = len(list_filter(${items}, lambda item: json_type(item) <> 'NULL'))
              THEN ${build(values)} END`,
          ),
      ).sql;
    const children = (path: string) => typed(arrayOf('string'), duck`json_extract(${json}, '${path}')`);

    if (isStruct(type))
      return only(
        "'OBJECT'",
        packed(type.fields.map((field) => [field.name, fromJson(member(json, field.name), field.type)])).sql,
      );
    if (isArray(type))
      return only(
        "'ARRAY'",
        all(children('$[*]'), type.element, ({ sql }) => sql),
      );
    if (isMap(type)) {
      return type.key === 'string'
        ? only(
            "'OBJECT'",
            all(children('$.*'), type.value, (values) => duck`map(json_keys(${json}), ${values})`),
          )
        : refuse('The keys of a map must be strings');
    }
    const content = text(duck`json_extract_string(${json}, '$')`);
    if (type === 'date') return only("'VARCHAR'", castTo(content, type).sql);
    if (type === 'timestamp')
      return typed(
        type,
        duck`coalesce(${only("'VARCHAR'", castTo(content, type).sql)},
          ${only("'BIGINT', 'UBIGINT'", duck`make_timestamp(CAST(${content} AS BIGINT) * 1000000)`)})`,
      );
    if (type === 'binary') refuse('Binary fields are not supported');
    if (isDecimal(type))
      return only(`${sourcesOf(type)}, 'VARCHAR'`, castTo(text(duck`replace(${content}, ',', '')`), type).sql);
    return only(sourcesOf(type), duck`TRY_CAST(${content} AS ${duckName(type)})`);
  });
}

function schemaOf(schema: Value): Type {
  try {
    return typeNamed(parseSchema(constantOf(schema)));
  } catch (error) {
    throw error instanceof Refusal ? new Refusal(`In its schema, ${error.message}`) : error;
  }
}

function fromJsonText(json: Value, schema: Value): Value {
  const type = schemaOf(schema);
  if (!isNested(type)) refuse('Its schema must be a struct, an array or a map');
  return using(valid(json), (checked) => {
    const kind = duck`json_type(${checked})`;
    // Text that is no object gives a struct of nulls, and a lone object counts as an array of one.
    if (isStruct(type))
      return fromJson(
        text(duck`CASE WHEN ${kind} = 'OBJECT' THEN ${checked} WHEN regexp_matches(${json}, '\S') THEN '{}' END`),
        type,
      );
    const isLone = isArray(type) && isStruct(type.element) ? `${kind} = 'OBJECT'` : 'false';
    return fromJson(text(duck`CASE WHEN ${isLone} THEN '[' || ${checked} || ']' ELSE ${checked} END`), type);
  });
}

export const json = [
  raw('get_json_object', 'string, string -> string', getJsonObject),
  raw('to_json', 'any -> string', (value) =>
    isNested(value.type) ? toJson(value) : refuse('It takes a struct, an array or a map'),
  ),
  raw('from_json', 'string, string -> *', fromJsonText),
  fn(
    'json_array_length',
    'string -> int',
    (json) => duck`CASE WHEN json_type(${valid(json)}) = 'ARRAY' THEN json_array_length(${json}) END`,
  ),
  fn(
    'json_object_keys',
    'string -> array<string>',
    (json) => duck`CASE WHEN json_type(${valid(json)}) = 'OBJECT' THEN json_keys(${json}) END`,
  ),
];
