import { jsonField, withJsonFields } from '../../layers/intake/read/json-fields.ts';
import { dateSpellings, toDate, toTimestamp } from '../../layers/intake/values/dates.ts';
import { toPlainDouble } from '../../layers/intake/values/numbers.ts';
import { matches, trimmed } from '../../layers/intake/values/text.ts';
import { type Column, columns } from '../../layers/sql/columns.ts';
import { aliased, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { cellOr, splitLines } from './layouts.ts';
import type { MismoSettings } from './settings.ts';
import { usualFields } from './tables.ts';

export const typedFields = [
  ...columns({ event_id: 'text', loan_id: 'text', event_type: 'text', ingest_ts: 'timestamp' }),
  ...usualFields,
];

/** A field's text without padding, from the line or else from the payload; NULL if it is missing or blank. */
export const field = (fieldName: string) => name(`field ${fieldName.toLowerCase()}`);

/** The same, as it was written. */
export const untrimmedField = (fieldName: string) => name(`untrimmed ${fieldName.toLowerCase()}`);

/** Takes lines apart into the typed fields, and the texts of those and of the further fields. */
export function parseEvents(lines: Sql, furtherFields: string[], { dateOrder }: MismoSettings): Sql {
  const fields = [
    ...new Set([...typedFields.map(({ name }) => name), ...furtherFields.map((name) => name.toLowerCase())]),
  ];
  const untrimmed = fields.map((name) => sql`${cellOr(name, jsonField(name))} AS ${untrimmedField(name)}`);
  const texts = fields.map((name) => sql`${trimmed(untrimmedField(name))} AS ${field(name)}`);
  const values = typedFields.map((column): [string, Sql] => [column.name, typedValue(column, dateOrder)]);
  const times = typedFields.filter(({ type }) => type === 'date' || type === 'timestamp');
  const spellings = times.map(({ name }) => dateSpellings(field(name), dateOrder));
  return sql`
    WITH parsed AS (${withJsonFields(splitLines(lines), sql`payload`)}),
    picked AS (SELECT *, ${join(untrimmed)} FROM parsed),
    texts AS (SELECT *, ${join(texts)} FROM picked)
    SELECT *, ${aliased(values)}, ${join(spellings, sql` | `)} AS spellings FROM texts`;
}

function typedValue({ name, type }: Column, dateOrder: MismoSettings['dateOrder']): Sql {
  const text = field(name);
  if (type === 'date') return toDate(text, dateOrder);
  if (type === 'timestamp') return toTimestamp(text, dateOrder);
  if (type === 'double') return toPlainDouble(text);
  if (type === 'int')
    return sql`CASE WHEN ${matches(text, String.raw`[+-]?\d+(\.0*)?`)} THEN TRY_CAST(${text} AS integer) END`;
  return text;
}
