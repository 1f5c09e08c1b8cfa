import type { DelimitedLayout } from '../chunk.ts';
import { ambiguityOf, bitOf, nullWordBits } from '../conventions/clues.ts';
import { type Bytes, bytesOf, isPadded } from '../text/bytes.ts';
import { Fields } from '../text/fields.ts';
import { faultOfRow } from '../text/row-faults.ts';
import { quickReaderFor } from '../values/convert.ts';
import { nullWordAt } from '../values/nulls.ts';
import { quickKey } from '../values/quick-readers.ts';
import { NumberColumn, TextColumn } from './columns.ts';
import { FieldColumn, needsText } from './field-column.ts';
import type { AddRecord, FieldForm, FieldsForm, Filler } from './form.ts';

/** A column of the transcript, and the field of a file that fills it. */
interface Wanted extends Pick<FieldForm, 'holds'> {
  column: FieldColumn;
  field: number;
}

/** What is said of a whole row. */
interface RowColumns {
  faults: TextColumn;
  clues: NumberColumn;
}

const PADDED_KEY = bitOf(ambiguityOf('padding', 'trim'));
const NULL_AMONG_TEXT = nullWordBits(false);
const NULL_AMONG_VALUES = nullWordBits(true);

/** A row that cannot be taken apart has its `row_fault` and no fields. */
export function fieldsFiller({ fields }: FieldsForm): Filler {
  const columns = fields.map(({ quick, holds }, n) => {
    const reader = quick && (holds === 'keys' ? quickKey : quickReaderFor(quick.type, quick.format));
    return new FieldColumn(n, reader, !quick || needsText(quick.type));
  });
  const ofRow = { faults: new TextColumn('row_fault'), clues: new NumberColumn('row_clues', 'int') };
  return {
    columns: [...columns.flatMap((column) => column.columns), ofRow.faults, ofRow.clues],
    adderFor(text, layout) {
      if (layout.format !== 'delimited') throw new TypeError('The parts of a chunk share one format.');
      const wanted = columns
        .map((column, n) => ({ column, field: layout.positions[n] ?? -1, holds: fields[n]?.holds }))
        .filter(({ field }) => field >= 0);
      return adderOfRows(text, layout, wanted, ofRow);
    },
    findings: () => ({ arePlain: columns.map(({ isPlain }) => isPlain) }),
  };
}

/** The bit that an unquoted field sets if it is a word for null, or 0. */
function nullWordBit({ holds }: Wanted, bytes: Buffer, start: number, end: number): number {
  const word = holds ? nullWordAt(bytes, start, end) : -1;
  return word < 0 ? 0 : ((holds === 'values' ? NULL_AMONG_VALUES : NULL_AMONG_TEXT)[word] ?? 0);
}

/** Sets a value that no quick reader has read, and returns the bits of its clues. */
function setUnusual(
  wanted: Wanted,
  layout: DelimitedLayout,
  row: number,
  text: Bytes,
  [start, end]: [number, number],
  isQuoted: boolean,
): number {
  const { column, holds } = wanted;
  const isPaddedKey = holds === 'keys' && isPadded(text.buffer, start, end);
  const trimmed = isPaddedKey ? Buffer.from(text.buffer.toString('utf8', start, end).trim()) : undefined;
  if (trimmed && layout.padded) {
    column.setText(row, bytesOf(trimmed), 0, trimmed.length);
    return 0;
  }
  const nullWord = isQuoted ? 0 : nullWordBit(wanted, text.buffer, start, end);
  const isNull = nullWord !== 0 && holds === 'values' && layout.nullMark !== '';
  if (!isNull) column.setText(row, text, start, end);
  return trimmed?.length ? PADDED_KEY : nullWord;
}

function adderOfRows(text: Bytes, layout: DelimitedLayout, wanted: Wanted[], ofRow: RowColumns): AddRecord {
  const { buffer } = text;
  const fields = new Fields(layout);
  const set = (own: Wanted, row: number, bytes: Bytes, start: number, end: number, isQuoted: boolean) =>
    own.column.setIfPlain(row, bytes, start, end) ? 0 : setUnusual(own, layout, row, bytes, [start, end], isQuoted);

  return (row, start, end) => {
    const fault = faultOfRow(fields, layout, buffer, start, end);
    if (fault) return ofRow.faults.set(row, bytesOf(fault), 0, fault.length);
    let clues = 0;
    for (const own of wanted) {
      const { column, field } = own;
      const from = fields.start(field);
      const to = fields.end(field);
      if (fields.isNull(buffer, field)) {
        clues |= nullWordBit(own, buffer, from, to);
        continue;
      }
      const rewritten = fields.rewritten(buffer, field);
      if (rewritten) clues |= set(own, row, bytesOf(rewritten), 0, rewritten.length, true);
      else if (fields.hasDoubledQuotes(buffer, field)) column.setUnquoted(row, text, from, to);
      else clues |= set(own, row, text, from, to, fields.isQuoted(field));
    }
    if (clues !== 0) ofRow.clues.set(row, clues);
  };
}
