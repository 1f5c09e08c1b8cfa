import { type Sql, sql } from '../../sql/index.ts';
import { using } from '../values/text.ts';

// DuckDB would pass these through a double, which drops trailing zeros and long tails and brings in exponents. In valid
// JSON a quote after a word character closes a string, so this cannot match inside one.
const FRAGILE_NUMBER = String.raw`(\w"\s*:\s*)(-?(?:\d+\.\d+0|0\.0000\d+|[\d.]{17,}|[\d.]+[eE][+-]?\d+))([\s,}])`;
const TRAILING_COMMA = String.raw`,\s*[}\]]`;
const STRING = String.raw`"(?:[^"\\]|\\.)*"`;

/** DuckDB alone would take a trailing comma for valid. */
export function isValidJson(text: Sql): Sql {
  return sql`
    CASE WHEN regexp_matches(${text}, ${TRAILING_COMMA})
      THEN json_valid(${text}) AND NOT regexp_matches(regexp_replace(${text}, ${STRING}, '0', 'g'), ${TRAILING_COMMA})
      ELSE json_valid(${text}) END`;
}

/** DuckDB refuses an escape that is half a surrogate pair. A noncharacter takes its place, so the rest can be read. */
const HALF_SURROGATE_MARK = '\uFDD0';
const WHOLE_CHARACTER = String.raw`[^\\]|\\[^u]|\\u[^dD]|\\u[dD][0-7]|\\u[dD][89abAB]\w\w\\u[dD][c-fC-F]`;

export const HALF_SURROGATE = 'has half of a Unicode surrogate pair, as when an emoji was cut in two';

export const holdsHalfSurrogate = (text: Sql) => sql`contains(${text}, ${HALF_SURROGATE_MARK})`;

/** The half that is appended makes each match start where the last one ended, and so never inside a pair. */
export function withoutHalfSurrogates(json: Sql): Sql {
  const upToHalf = String.raw`((?:${WHOLE_CHARACTER})*)\\u[dD][89a-fA-F][\da-fA-F]{2}`;
  const padded = sql`${json} || ${String.raw`\ud800`}`;
  return sql`left(regexp_replace(${padded}, ${upToHalf}, ${`\\1${HALF_SURROGATE_MARK}`}, 'g'), -1)`;
}

/** The JSON with the numbers that DuckDB would change as strings. */
const withExactNumbers = (json: Sql) => sql`regexp_replace(${json}, ${FRAGILE_NUMBER}, '\\1"\\2"\\3', 'g')`;

/** The same inside lists too, which takes longer. If one number is fragile, all become strings. */
export function withAllNumbersExact(json: Sql): Sql {
  const mayBeFragile = String.raw`[:,\[]\s*-?(\d+\.\d+0\b|0\.0000|[\d.]{17}|[\d.]+[eE])`;
  // JSON has no bare control character, so one can mark where a number starts and ends.
  const marked = sql`regexp_replace(${json}, ${String.raw`(${STRING})|(-?\d[\d.eE+-]*)`}, ${'\\1\x01\\2\x01'}, 'g')`;
  const quoted = sql`replace(replace(${marked}, ${'\x01\x01'}, ''), ${'\x01'}, '"')`;
  return sql`CASE WHEN regexp_matches(${json}, ${mayBeFragile}) THEN ${quoted} ELSE ${json} END`;
}

/** The members of a JSON object, for `memberIn` to pick from. Any other valid JSON has none. */
export const jsonMembers = (json: Sql) => sql`{
  keys: list_reverse(list_transform(json_keys(${json}), lambda key: lower(key))),
  items: CAST(json_extract(${json}, '$.*') AS varchar[])
}`;

/** A member as JSON, by its key in lower case. NULL only if it is absent. Of a repeated key, the last counts. */
export const memberIn = (members: Sql, key: string) => sql`${members}.items[-list_position(${members}.keys, ${key})]`;

/** NULL unless the valid JSON is an object. */
const keysOf = (json: Sql) => sql`CASE WHEN json_type(${json}) = 'OBJECT' THEN json_keys(${json}) END`;
const valuesOf = (json: Sql) => sql`json_extract_string(${json}, '$.*')`;

/** As `columnKey`, for DuckDB. */
export const asColumnKey = (key: Sql) => sql`replace(replace(lower(trim(${key})), ' ', '_'), '-', '_')`;

/** The values that a JSON object has for a key. NULL if the text is no object. */
function valuesWithKey(text: Sql, key: string): Sql {
  return using('given', text, (json) => {
    const valid = sql`CASE WHEN json_valid(${json}) THEN ${withExactNumbers(json)} END`;
    return using('valid', valid, (object) => {
      const members = sql`list_transform(${keysOf(object)}, lambda key, place: {key: key, place: place})`;
      const wanted = sql`list_filter(${members}, lambda member: ${asColumnKey(sql`member['key']`)} = ${key})`;
      return sql`list_select(${valuesOf(object)}, list_transform(${wanted}, lambda member: member['place']))`;
    });
  });
}

/** One member of a JSON object as text. NULL if it is absent or null, or if the text is no object. */
export const memberOf = (text: Sql, key: string) => sql`${valuesWithKey(text, key)}[-1]`;

export const hasMember = (text: Sql, key: string) => sql`len(${valuesWithKey(text, key)}) > 0`;

/**
 * Adds the top-level fields of a JSON object to a query, for `jsonField` to pick from. `is_json_object` is false for
 * any other text. Numbers stay as they were written. If `has_half_surrogate`, a field that `holdsHalfSurrogate`
 * cannot be used.
 */
export function withJsonFields(query: Sql, text: Sql, keyOf = (key: Sql) => sql`lower(${key})`): Sql {
  const repaired = using(
    'repaired',
    withoutHalfSurrogates(text),
    (json) => sql`CASE WHEN ${isValidJson(json)} THEN ${json} END`,
  );
  const valid = sql`CASE WHEN is_valid_json THEN ${text} WHEN contains(${text}, '\\u') THEN ${repaired} END`;
  // A map takes one parse, but is NULL if a key is repeated. The keys are reversed so that the last one counts then, as
  // in Spark.
  return sql`
    SELECT * EXCLUDE (given_keys, is_valid_json), given_keys IS NOT NULL AS is_json_object,
      given_keys IS NOT NULL AND NOT is_valid_json AS has_half_surrogate,
      list_reverse(list_transform(given_keys, lambda key: ${keyOf(sql`key`)})) AS json_keys
    FROM (
      SELECT * EXCLUDE (exact_json, json_map),
        coalesce(map_keys(json_map), ${keysOf(sql`exact_json`)}) AS given_keys,
        coalesce(map_values(json_map), ${valuesOf(sql`exact_json`)}) AS json_values
      FROM (
        SELECT *, json_transform(exact_json, '"MAP(VARCHAR, VARCHAR)"') AS json_map
        FROM (
          SELECT *, ${withExactNumbers(valid)} AS exact_json
          FROM (SELECT *, ${isValidJson(text)} AS is_valid_json FROM (${query}))
        )
      )
    )`;
}

/** The field with this key as text; NULL if it is absent or null. */
export function jsonField(key: string): Sql {
  return sql`json_values[-list_position(json_keys, ${key})]`;
}

/** Whether the field with this key is a JSON string. It parses the record again, so ask only of rare values. */
export function isJsonString(json: Sql, key: string): Sql {
  const valid = sql`CASE WHEN has_half_surrogate THEN ${withoutHalfSurrogates(json)} ELSE ${json} END`;
  const values = sql`json_extract(${valid}, '$.*')`;
  return sql`prefix(CAST(${values}[-list_position(json_keys, ${key})] AS varchar), '"')`;
}

/** Up to so many keys are each looked for in turn. That takes a time that grows with the square of their number. */
const FEW_KEYS = 64;

/** As `jsonField`, for any number of keys. The fields are to be selected from `rows`. */
export function pickJsonFields(query: Sql, keys: string[]): { rows: Sql; fieldOf(key: string): Sql } {
  if (keys.length <= FEW_KEYS) return { rows: query, fieldOf: jsonField };
  // json_transform finds a key by its hash, and takes the first of two equal ones.
  const members = sql`list_transform(json_keys, lambda key, place: concat(to_json(key), ':', place))`;
  const structure = JSON.stringify(Object.fromEntries(keys.map((key) => [key, 'INTEGER'])));
  return {
    rows: sql`
      SELECT *, json_transform('{' || array_to_string(${members}, ',') || '}', ${structure}) AS json_places
      FROM (${query})`,
    fieldOf: (key) => sql`json_values[-json_places[${key}]]`,
  };
}
