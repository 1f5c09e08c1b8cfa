import type { Run } from '../../core/workflow/run.ts';
import type { ScalarType } from '../../sql/columns.ts';
import { aliased, firstOf, join, name, type Sql, sql } from '../../sql/sql.ts';
import { type Chunk, type DelimitedLayout, decimalMarkOf } from '../chunk.ts';
import { placeOfMessage, valueOfMessage } from '../messages.ts';
import { columnKey, folderValues, type IntakeSettings, type TableSource } from '../source.ts';
import { Fields } from '../text/fields.ts';
import { converterFor } from '../values/convert.ts';
import { trimmed } from '../values/text.ts';
import { jsonField, withJsonFields } from './json-fields.ts';
import { type AddRecord, readParquetParts, readRecords, transcribe } from './read-records.ts';
import { byteTable, type Transcript } from './transcript.ts';

/** Whether a column of `readTable`'s rows is null because its text does not convert. */
export const isUnreadable = (source: TableSource, column: string) =>
  name(`unreadable_${source.columns.findIndex(({ name }) => name === column)}`);

/**
 * A chunk of a table, whatever its format: record_no, part_no, line_no, the source's columns in their types,
 * `reject_reason` (the row's first fault, naming the column and no value), `is_garbled` (the row could not be taken
 * apart) and `spellings` (see values/spellings.ts).
 */
export async function readTable(run: Run<IntakeSettings>, chunk: Chunk, source: TableSource): Promise<Sql> {
  const conventions = { dateOrder: run.settings.dateOrder, decimalMark: decimalMarkOf(chunk.parts[0]?.layout) };
  const usual = (type: ScalarType) => converterFor(type, conventions);
  const fields = source.columns.map((column, n) => {
    const field = name(`field_${n}`);
    const value = name(`value_${n}`);
    const text = column.inFolders ? orFolderValue(field, column.name, chunk) : field;
    const fails =
      column.type === 'text' && !column.converter ? sql`false` : sql`${value} IS NULL AND ${trimmed(text)} IS NOT NULL`;
    return { column, text, value, fails, converter: column.converter?.(usual) ?? usual(column.type) };
  });
  const faults = fields.flatMap(({ column, text, value, fails, converter }) => {
    const subject = `${source.name}.${column.name}`;
    const isMissing = column.type === 'text' ? sql`${trimmed(text)} IS NULL` : sql`${value} IS NULL`;
    return [
      { when: fails, value: `${subject} is not ${converter.expected}` },
      ...(column.notNull ? [{ when: isMissing, value: `${subject} is null` }] : []),
    ];
  });
  const spellings = fields.flatMap(({ text, converter }) => converter.spellings?.(text) ?? []);

  return sql`
    SELECT record_no, part_no, line_no,
      ${aliased(fields.map(({ column, value }) => [column.alias ?? column.name.toLowerCase(), value]))},
      coalesce(${`${source.name} has `} || row_fault, ${firstOf(faults)}) AS reject_reason,
      row_fault IS NOT NULL AS is_garbled, ${aliased(fields.map(({ fails }, n) => [`unreadable_${n}`, fails]))},
      ${join([0, ...spellings], sql` | `)} AS spellings
    FROM (
      SELECT *, ${aliased(fields.map(({ text, converter }, n) => [`value_${n}`, converter.value(text)]))}
      FROM (${await readTexts(run, chunk, source)})
    )`;
}

function orFolderValue(field: Sql, column: string, { parts }: Chunk): Sql {
  const values = parts.map(({ file }) => folderValues(file.name).get(columnKey(column)) ?? null);
  return values.some(Boolean) ? sql`coalesce(${field}, [${join(values)}][part_no + 1])` : field;
}

/** The source's columns as text, named field_0, field_1 and so on, and `row_fault`. */
async function readTexts(run: Run, chunk: Chunk, { columns }: TableSource): Promise<Sql> {
  const format = chunk.parts[0]?.layout.format;
  if (format === 'parquet') return sql`SELECT *, NULL AS row_fault FROM (${await readParquetParts(run, chunk)})`;
  if (format === 'json' || format === 'messages') {
    const [json, place] =
      format === 'json' ? [sql`raw`, sql`NULL`] : [valueOfMessage(sql`raw`), placeOfMessage(sql`raw`)];
    const records = sql`SELECT *, ${json} AS json_text FROM (${await readRecords(run, chunk)})`;
    const keyOf = (key: Sql) => sql`replace(replace(lower(trim(${key})), ' ', '_'), '-', '_')`;
    const texts = columns.map(({ name }, n): [string, Sql] => [
      `field_${n}`,
      sql`nullif(${jsonField(columnKey(name))}, '')`,
    ]);
    return sql`
      SELECT record_no, part_no, line_no, ${aliased(texts)},
        CASE WHEN NOT is_json_object
          THEN concat('a record that is not a JSON object', ' (' || ${place} || ')') END AS row_fault
      FROM (${withJsonFields(records, sql`json_text`, keyOf)})`;
  }
  const texts = [...columns.map((_, n) => `field_${n}`), 'row_fault'];
  return transcribe(run, chunk, texts, (transcript, text, { layout }) => {
    if (layout.format !== 'delimited') throw new TypeError('The parts of a chunk share one format.');
    return fieldAdder(transcript, text, layout);
  });
}

const NO_FAULT = Buffer.from('');
const STRAY_QUOTE = Buffer.from('a row with text after a closing quote');
const TOO_FEW = Buffer.from('a row with fewer fields than its header');
const TOO_MANY = Buffer.from('a row with more fields than its header');

function fieldAdder(transcript: Transcript, text: Buffer, layout: DelimitedLayout): AddRecord {
  const fields = new Fields(layout);
  // A row of the wrong width may have lost or gained a field anywhere, so none of its values can be trusted.
  const faultOf = (start: number, end: number) => {
    if (!fields.split(text, start, end)) return STRAY_QUOTE;
    if (fields.count < layout.minFields) return TOO_FEW;
    for (let extra = layout.maxFields; extra < fields.count; extra++) {
      if (fields.end(extra) > fields.start(extra)) return TOO_MANY;
    }
    return NO_FAULT;
  };
  const { positions, padded, minFields } = layout;
  const isInOrder = !padded && minFields === positions.length && positions.every((field, n) => field === n);
  const table = byteTable(layout.separator);
  return (start, end) => {
    if (isInOrder && transcript.addFields(text, start, end, table, minFields))
      return transcript.add(NO_FAULT, 0, 0, false);
    const fault = faultOf(start, end);
    for (const field of positions) {
      if (field < 0 || fault !== NO_FAULT) transcript.add(text, 0, 0, false);
      else transcript.add(text, fields.start(field), fields.end(field), fields.isQuoted(field));
    }
    transcript.add(fault, 0, fault.length, false);
  };
}
