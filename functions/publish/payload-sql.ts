import { joined } from '../../layers/job/events.ts';
import { fromJsonString, join, type Sql, sql } from '../../layers/sql/index.ts';
import type { PublishSettings } from './options.ts';
import { camelCase } from './values-sql.ts';

/*
 * A row is kept as one text, its `fields`, so that what consumers have can be compared with a table whose columns have
 * changed since. Each column has a line: its name as JSON, a tab, and its value as JSON or nothing. JSON escapes both
 * separators.
 */

const nameOf = (column: string) => JSON.stringify(camelCase(column));

export const fieldsOf = (values: [column: string, json: Sql][]): Sql =>
  joined(...values.flatMap(([column, json]) => [`${nameOf(column)}\t`, json, '\n']));

/** A column's value as a subject's id, in a row's `fields` and in a payload. */
export function fieldAsId(column: string) {
  const json = sql`nullif(split_part(split_part(${'\n'} || fields, ${`\n${nameOf(column)}\t`}, 2), ${'\n'}, 1), '')`;
  return {
    value: sql`CASE WHEN ${json} LIKE '"%' THEN ${fromJsonString(json)} ELSE ${json} END`,
    inPayload: `$.${nameOf(column)}.*`,
  };
}

export function wholePayload(operation: 'INSERT' | 'DELETE', fields: Sql): Sql {
  const start = `:{"operation":"${operation}"`;
  const value = `${start},"${operation === 'INSERT' ? 'newValue' : 'oldValue'}":`;
  const triplets = sql`replace(replace(${fields}, ${'\t\n'}, ${`${start}\n`}), ${'\t'}, ${value})`;
  return sql`concat('{', replace(rtrim(${triplets}, ${'\n'}), ${'\n'}, '},'), '}}')`;
}

/** An UPDATE has the key, and the columns that differ. A column that one side lacks is null there. */
export function changedPayloads(changed: Sql, { key }: PublishSettings): Sql {
  const lines = (side: Sql) => sql`string_split(rtrim(${side}.fields, ${'\n'}), ${'\n'})`;
  const cells = (side: Sql, position: number) =>
    sql`list_transform(${lines(side)}, lambda line: split_part(line, ${'\t'}, ${position}))`;
  const valueIn = (names: Sql, values: Sql) =>
    sql`nullif(${values}[CASE WHEN ${names}[place] = field THEN place ELSE list_position(${names}, field) END], '')`;
  return sql`
    WITH split AS (
      SELECT row_key, old, now, ${cells(sql`old`, 1)} AS old_names, ${cells(sql`old`, 2)} AS old_values,
        ${cells(sql`now`, 1)} AS new_names, ${cells(sql`now`, 2)} AS new_values
      FROM ${changed}
      WHERE now IS NOT NULL
    ),
    paired AS (
      SELECT row_key, list_transform(
        CASE WHEN old_names = new_names THEN new_names
          ELSE new_names || list_filter(old_names, lambda field: NOT list_contains(new_names, field)) END,
        lambda field, place: {
          field: field,
          before: ${valueIn(sql`old_names`, sql`old_values`)},
          after: ${valueIn(sql`new_names`, sql`new_values`)}
        }
      ) AS pairs
      FROM split
    ),
    chosen AS (
      SELECT row_key, list_filter(pairs, lambda pair: pair.before IS DISTINCT FROM pair.after
        OR pair.field IN (${join(key.map(nameOf))})) AS pairs
      FROM paired
    )
    SELECT row_key, '{' || array_to_string(list_transform(pairs, lambda pair: concat(
      pair.field, ':{"operation":"UPDATE"', ',"oldValue":' || pair.before, ',"newValue":' || pair.after, '}'
    )), ',') || '}' AS changed_payload
    FROM chosen
    WHERE len(list_filter(pairs, lambda pair: pair.before IS DISTINCT FROM pair.after)) > 0
    UNION ALL
    SELECT row_key, ${wholePayload('DELETE', sql`old.fields`)} FROM ${changed} WHERE now IS NULL`;
}
