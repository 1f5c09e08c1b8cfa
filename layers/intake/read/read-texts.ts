import type { Run } from '../../core/workflow/run.ts';
import type { Sql } from '../../sql/sql.ts';
import { join, sql } from '../../sql/sql.ts';
import type { Chunk } from '../chunk.ts';
import { folderValue } from '../chunk.ts';
import { placeOfMessage, valueOfMessage } from '../messages.ts';
import type { TableSource } from '../source.ts';
import { columnKey } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import type { FieldsForm } from '../transcript/form.ts';
import { asColumnKey, pickJsonFields, withJsonFields } from './json-fields.ts';
import { readTypedFields, type Texts } from './read-fields.ts';
import { readParquetParts, readRecords } from './read-records.ts';

/** A chunk of a table as text. The form says which of the source's columns may be read quickly. */
export async function readTexts(
  run: Run,
  chunk: Chunk,
  source: TableSource,
  { types, conventions }: Omit<FieldsForm, 'kind'>,
): Promise<Texts> {
  const inFolders = source.columns.map((column) => folderValue(chunk, column.name));
  const ofOwnTexts = inFolders.map((given, n) => (given ? undefined : types[n]));
  const { rows, arePlain } =
    chunk.parts[0]?.layout.format === 'delimited'
      ? await readTypedFields(run, chunk, ofOwnTexts, conventions)
      : { rows: await readTypedFormat(run, chunk, source), arePlain: [] };
  const filled = inFolders.flatMap((given, n) => (given ? sql`coalesce(${textOf(n)}, ${given}) AS ${textOf(n)}` : []));
  return { rows: filled.length > 0 ? sql`SELECT * REPLACE (${join(filled)}) FROM (${rows})` : rows, arePlain };
}

async function readTypedFormat(run: Run, chunk: Chunk, source: TableSource): Promise<Sql> {
  const format = chunk.parts[0]?.layout.format;
  if (format === 'parquet') return sql`SELECT *, NULL AS row_fault FROM (${await readParquetParts(run, chunk)})`;

  const [json, place] =
    format === 'json' ? [sql`raw`, sql`NULL`] : [valueOfMessage(sql`raw`), placeOfMessage(sql`raw`)];
  const records = sql`SELECT *, ${json} AS json_text FROM (${await readRecords(run, chunk)})`;
  const keys = source.columns.map(({ name }) => columnKey(name));
  const { rows, fieldOf } = pickJsonFields(withJsonFields(records, sql`json_text`, asColumnKey), keys);
  const texts = source.columns.map((column, n) => {
    const field = fieldOf(columnKey(column.name));
    const text = source.imported ? field : sql`nullif(${field}, '')`;
    return sql`${column.isKey && column.type === 'text' ? asWholeNumber(text, sql`json_text`) : text} AS ${textOf(n)}`;
  });
  return sql`
    SELECT record_no, part_no, line_no, ${join(texts)},
      CASE WHEN NOT is_json_object
        THEN concat('a record that is not a JSON object', ' (' || ${place} || ')')
      END AS row_fault
    FROM (${rows})`;
}

/** An id that has passed through a column of doubles comes as the number `17.0`. A string stays as it is. */
export function asWholeNumber(text: Sql, json: Sql): Sql {
  return sql`
    CASE WHEN contains(${text}, '.0') AND NOT contains(${json}, '"' || ${text} || '"')
      THEN regexp_replace(${text}, ${String.raw`^(-?\d+)\.0+$`}, '\\1')
      ELSE ${text}
    END`;
}
