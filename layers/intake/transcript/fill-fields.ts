import type { DelimitedLayout } from '../chunk.ts';
import { BACKSLASH, QUOTE } from '../text/ascii.ts';
import { type Bytes, bytesOf, finderOf, placesOf } from '../text/bytes.ts';
import { Fields } from '../text/fields.ts';
import { faultOfRow } from '../text/row-faults.ts';
import { quickReaderFor } from '../values/convert.ts';
import { TextColumn } from './columns.ts';
import { FieldColumn, needsText } from './field-column.ts';
import type { AddRecord, FieldsForm, Filler } from './form.ts';

/** A column of the transcript, and the field of a file that fills it. */
interface Wanted {
  column: FieldColumn;
  field: number;
}

/** A row that cannot be taken apart has its `row_fault` and no fields. */
export function fieldsFiller({ types, conventions }: FieldsForm): Filler {
  const columns = types.map((type, n) => {
    const reader = type && conventions && quickReaderFor(type, conventions);
    return new FieldColumn(n, reader, !type || needsText(type));
  });
  const faults = new TextColumn('row_fault');
  return {
    columns: [...columns.flatMap((column) => column.columns), faults],
    adderFor(text, layout) {
      if (layout.format !== 'delimited') throw new TypeError('The parts of a chunk share one format.');
      const wanted = columns
        .map((column, n) => ({ column, field: layout.positions[n] ?? -1 }))
        .filter(({ field }) => field >= 0);
      const addWithCare = carefulAdder(text, layout, wanted, faults);
      return layout.padded ? addWithCare : quickAdder(text, layout, wanted, addWithCare);
    },
    findings: () => ({ arePlain: columns.map(({ isPlain }) => isPlain) }),
  };
}

/** For a row of the header's width that has nothing to unquote, unescape or take for null. */
function quickAdder(text: Bytes, layout: DelimitedLayout, wanted: Wanted[], addWithCare: AddRecord): AddRecord {
  const { buffer } = text;
  const separator = layout.separator.charCodeAt(0);
  const width = layout.header.length;
  const isReadTwice = new Set(wanted.map(({ field }) => field)).size < wanted.length;
  if (isReadTwice || width < layout.minFields || width > layout.maxFields) return addWithCare;
  const special = [QUOTE, BACKSLASH, 0, ...(layout.nullMark ? [Buffer.from(layout.nullMark)] : [])];
  const finders = special.filter((sought) => buffer.includes(sought)).map((sought) => finderOf(buffer, sought));
  const ofField = layout.header.map((_, n) => wanted.find(({ field }) => field === n)?.column);
  const ends = new Int32Array(width);

  return (row, start, end) => {
    if (finders.length > 0 && finders.some((isIn) => isIn(start, end))) return addWithCare(row, start, end);
    if (placesOf(text, start, end, separator, ends) !== width - 1) return addWithCare(row, start, end);
    ends[width - 1] = end;
    for (let field = 0, from = start; field < width; field++) {
      const to = ends[field] ?? 0;
      ofField[field]?.set(row, text, from, to);
      from = to + 1;
    }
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
