import { join, name, type Sql, sql } from '../../sql/sql.ts';
import type { Chunk, DelimitedLayout } from '../chunk.ts';
import { type Bytes, bytesOf, finderOf, placesOf } from '../text/bytes.ts';
import { Fields } from '../text/fields.ts';
import { BACKSLASH, QUOTE } from '../text/records.ts';
import { faultOfRow } from '../text/row-faults.ts';
import { TextColumn } from '../transcript/columns.ts';
import { FieldColumn } from '../transcript/field-column.ts';
import type { QuickReader } from '../values/quick-readers.ts';
import type { AddRecord, ChunkAccess } from './read-records.ts';
import { transcribe } from './read-records.ts';

/** A chunk's values as text, and what the quick readers have made of them. */
export interface Texts {
  /** record_no, part_no, line_no, field_0, field_1 and so on, and `row_fault`. A plain column may lack its texts. */
  rows: Sql;
  columns: FieldColumn[];
}

/** A column of the transcript, and the field of a file that fills it. */
interface Wanted {
  column: FieldColumn;
  field: number;
}

/** A chunk of delimited files, with so many columns. */
export async function readFields(
  access: ChunkAccess,
  chunk: Chunk,
  count: number,
  readers: (QuickReader | undefined)[] = [],
): Promise<Texts> {
  const columns = Array.from({ length: count }, (_, n) => new FieldColumn(`field_${n}`, readers[n]));
  const faults = new TextColumn('row_fault');
  const all = [...columns.flatMap((column) => column.columns), faults];

  const rows = await transcribe(access, chunk, all, (text, { layout }) => {
    if (layout.format !== 'delimited') throw new TypeError('The parts of a chunk share one format.');
    const wanted = columns
      .map((column, n) => ({ column, field: layout.positions[n] ?? -1 }))
      .filter(({ field }) => field >= 0);
    const addWithCare = carefulAdder(text, layout, wanted, faults);
    return layout.padded ? addWithCare : quickAdder(text, layout, wanted, addWithCare);
  });
  const texts = columns.flatMap(({ wholeText, texts }) => (wholeText ? sql`${wholeText} AS ${name(texts.name)}` : []));
  return { rows: texts.length > 0 ? sql`SELECT * REPLACE (${join(texts)}) FROM (${rows})` : rows, columns };
}

/** For a row of the header's width that has nothing to unquote, unescape or take for null. */
function quickAdder(text: Bytes, layout: DelimitedLayout, wanted: Wanted[], addWithCare: AddRecord): AddRecord {
  const { buffer } = text;
  const separator = layout.separator.charCodeAt(0);
  const width = layout.header.length;
  if (width < layout.minFields || width > layout.maxFields) return addWithCare;
  const special = [QUOTE, BACKSLASH, 0, ...(layout.nullMark ? [Buffer.from(layout.nullMark)] : [])];
  const finders = special.filter((sought) => buffer.includes(sought)).map((sought) => finderOf(buffer, sought));
  const ends = new Int32Array(width);

  return (row, start, end) => {
    for (const isIn of finders) if (isIn(start, end)) return addWithCare(row, start, end);
    if (placesOf(text, start, end, separator, ends) !== width - 1) return addWithCare(row, start, end);
    ends[width - 1] = end;
    for (const { column, field } of wanted)
      column.set(row, text, field === 0 ? start : (ends[field - 1] ?? 0) + 1, ends[field] ?? 0);
  };
}

function carefulAdder(text: Bytes, layout: DelimitedLayout, wanted: Wanted[], faults: TextColumn): AddRecord {
  const { buffer } = text;
  const fields = new Fields(layout);
  return (row, start, end) => {
    const fault = faultOfRow(fields, layout, buffer, start, end);
    if (fault) return faults.set(row, bytesOf(fault), 0, fault.length);
    for (const { column, field } of wanted) {
      if (fields.isNull(buffer, field)) continue;
      const rewritten = fields.rewritten(buffer, field);
      if (rewritten) column.set(row, bytesOf(rewritten), 0, rewritten.length);
      else if (fields.hasDoubledQuotes(buffer, field))
        column.setUnquoted(row, text, fields.start(field), fields.end(field));
      else column.set(row, text, fields.start(field), fields.end(field));
    }
  };
}
