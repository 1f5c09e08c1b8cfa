import type { Chunk } from '../../layers/intake/chunk.ts';
import { folderValue } from '../../layers/intake/chunk.ts';
import { jsonField, withJsonFields } from '../../layers/intake/read/json-fields.ts';
import { dateCauses, dateSpellings, toDate, toTimestamp } from '../../layers/intake/values/dates.ts';
import { joinedRemarks, remark, remarkOnText } from '../../layers/intake/values/remarks.ts';
import { trimmed } from '../../layers/intake/values/text.ts';
import { type Column, columns } from '../../layers/sql/columns.ts';
import { aliased, firstOf, join, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { cellOr, splitLines } from './layouts.ts';
import { plainDigits } from './plain-digits.ts';
import type { MismoSettings } from './settings.ts';
import { usualFields } from './tables.ts';

export const typedFields = [
  ...columns({ event_id: 'text', loan_id: 'text', event_type: 'text', ingest_ts: 'timestamp' }),
  ...usualFields,
];

export const ID_FIELDS = ['event_id', 'loan_id'];

/** A field's text without padding, from the line or else from the payload; NULL if it is missing or blank. */
export const field = (fieldName: string) => name(`field ${fieldName.toLowerCase()}`);

/** The same, as it was written. */
export const untrimmedField = (fieldName: string) => name(`untrimmed ${fieldName.toLowerCase()}`);

/** A number's field in plain digits; NULL if it is no number. */
export const digitsOfField = (fieldName: string) => name(`digits ${fieldName}`);

const numberFields = typedFields.filter(({ type }) => type === 'double' || type === 'int');

/** Takes lines apart into the typed fields, and the texts of those and of the further fields. */
export function parseEvents(lines: Sql, chunk: Chunk, furtherFields: string[], settings: MismoSettings): Sql {
  const fields = [
    ...new Set([...typedFields.map(({ name }) => name), ...furtherFields.map((name) => name.toLowerCase())]),
  ];
  const untrimmed = fields.map((name) => {
    const own = cellOr(name, jsonField(name), settings);
    const given = folderValue(chunk, name);
    return sql`${given ? sql`coalesce(nullif(${own}, ''), ${given})` : own} AS ${untrimmedField(name)}`;
  });
  const texts = fields.map((name) => sql`${trimmed(untrimmedField(name))} AS ${field(name)}`);
  const digits = numberFields.map(({ name }) => sql`${plainDigits(field(name))} AS ${digitsOfField(name)}`);
  const values = typedFields.map((column): [string, Sql] => [column.name, typedValue(column, settings)]);
  const times = typedFields.filter(({ type }) => type === 'date' || type === 'timestamp');
  const spellings = times.map(({ name }) => dateSpellings(field(name), settings));
  const remarks = [
    ...ID_FIELDS.map((id) => remarkOnText(field(id), id, settings)),
    // A rule's reason is a fixed text, so the likely cause of a bad date goes into a warning.
    ...times.map((time) => {
      const cause = sql`${`a ${time.type}: `} || ${firstOf(dateCauses(field(time.name), settings))}`;
      const fails = sql`${name(time.name)} IS NULL AND ${field(time.name)} IS NOT NULL`;
      return sql`CASE WHEN ${fails} THEN ${remark('cause', time.name, cause)} END`;
    }),
  ];
  return sql`
    WITH parsed AS (${withJsonFields(splitLines(lines), sql`payload`)}),
    picked AS (SELECT *, ${join(untrimmed)} FROM parsed),
    texts AS (SELECT *, ${join(texts)} FROM picked),
    numbers AS (SELECT *, ${join(digits)} FROM texts),
    typed AS (SELECT *, ${aliased(values)} FROM numbers)
    SELECT *, ${join(spellings, sql` | `)} AS spellings, ${joinedRemarks(remarks)} AS remarks FROM typed`;
}

function typedValue({ name, type }: Column, settings: MismoSettings): Sql {
  const text = field(name);
  if (type === 'date') return toDate(text, settings);
  if (type === 'timestamp') return toTimestamp(text, settings);
  const digits = digitsOfField(name);
  if (type === 'double') return sql`nullif(nullif(TRY_CAST(${digits} AS double), 'inf'), '-inf')`;
  if (type === 'int')
    return sql`CASE WHEN NOT regexp_matches(${digits}, '\\.0*[1-9]') THEN TRY_CAST(${digits} AS integer) END`;
  return text;
}
