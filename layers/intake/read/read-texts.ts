import type { Run } from '../../core/workflow/run.ts';
import { isNumberType, join, type Sql, sql } from '../../sql/index.ts';
import { type Chunk, folderValue } from '../chunk.ts';
import { readsFeed } from '../feed.ts';
import { placeOfMessage, valueOfMessage } from '../messages.ts';
import { columnKey, type IntakeSettings, type SourceColumn, type TableSource } from '../source.ts';
import { textOf } from '../transcript/field-column.ts';
import type { FieldForm } from '../transcript/form.ts';
import type { ValueFormat } from '../values/convert.ts';
import { withCertainPoint } from '../values/numbers.ts';
import { asColumnKey, pickJsonFields, withJsonFields } from './json-fields.ts';
import { readTypedFields, type Texts } from './read-fields.ts';
import { readParquetParts, readRecords } from './read-records.ts';

export const hasJsonRecords = ({ parts }: Chunk) => ['json', 'messages'].includes(parts[0]?.layout.format ?? '');

/** A chunk of a table as text. `quick` has the format of each column that a quick reader may read. */
export async function readTexts(
  run: Run<IntakeSettings>,
  chunk: Chunk,
  source: TableSource,
  quick: (ValueFormat | undefined)[],
): Promise<Texts> {
  const inFolders = source.columns.map((column) => folderValue(chunk, column.name));
  const fields = source.columns.map((column, n) => fieldFormOf(column, source, inFolders[n] ? undefined : quick[n]));
  const { rows, arePlain } =
    chunk.parts[0]?.layout.format === 'delimited'
      ? await readTypedFields(run, chunk, fields)
      : { rows: sql`SELECT *, 0 AS row_clues FROM (${await readTypedFormat(run, chunk, source)})`, arePlain: [] };
  const filled = inFolders.flatMap((given, n) => (given ? sql`coalesce(${textOf(n)}, ${given}) AS ${textOf(n)}` : []));
  return { rows: filled.length > 0 ? sql`SELECT * REPLACE (${join(filled)}) FROM (${rows})` : rows, arePlain };
}

function fieldFormOf(column: SourceColumn, { derived = [] }: TableSource, format: ValueFormat | undefined): FieldForm {
  const quick = format && { type: column.type, format };
  if (column.countedAs) return { quick, holds: column.countedAs === 'text' ? undefined : 'values' };
  const uses = column.isCarrier
    ? derived.filter(({ places }) => places.some(([first]) => first === column.name))
    : [column];
  const texts = uses.filter(({ type }) => type === 'text');
  if (texts.length === 0) return { quick, holds: 'values' };
  return { quick, holds: texts.some(({ isKey }) => isKey) ? 'keys' : 'text' };
}

async function readTypedFormat(run: Run<IntakeSettings>, chunk: Chunk, source: TableSource): Promise<Sql> {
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
    return sql`${asWrittenInJson(run, column, text, sql`json_text`)} AS ${textOf(n)}`;
  });
  return sql`
    SELECT record_no, part_no, line_no, ${join(texts)}, has_half_surrogate, json_keys,
      CASE WHEN NOT is_json_object
        THEN concat('a record that is not a JSON object', ' (' || ${place} || ')')
      END AS row_fault
    FROM (${rows})`;
}

/** A JSON field's text, with what only the record can tell: whether it was a number or a string. */
export function asWrittenInJson(run: Run<IntakeSettings>, { type, isKey }: SourceColumn, text: Sql, json: Sql): Sql {
  if (type === 'text') return isKey ? asWholeNumber(text, json) : text;
  if (run.settings.decimalMark !== 'comma' || !isNumberType(type)) return text;
  // A database feed gives its numbers as strings.
  const isString = readsFeed(run) ? false : sql`contains(${json}, '"' || ${text} || '"')`;
  return sql`CASE WHEN ${isString} THEN ${text} ELSE ${withCertainPoint(text)} END`;
}

/** An id that has passed through a column of doubles comes as the number `17.0`. A string stays as it is. */
function asWholeNumber(text: Sql, json: Sql): Sql {
  return sql`
    CASE WHEN contains(${text}, '.0') AND NOT contains(${json}, '"' || ${text} || '"')
      THEN regexp_replace(${text}, ${String.raw`^(-?\d+)\.0+$`}, '\\1')
      ELSE ${text}
    END`;
}
