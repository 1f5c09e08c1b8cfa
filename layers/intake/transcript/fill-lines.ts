import type { ScalarType } from '../../sql/index.ts';
import { BACKSLASH, OPENING_BRACE, QUOTE } from '../text/ascii.ts';
import { type Bytes, isPadded } from '../text/bytes.ts';
import { PlainObjects } from '../text/plain-objects.ts';
import { nullWordAt } from '../values/nulls.ts';
import type { QuickReader } from '../values/quick-readers.ts';
import { quickDate, quickInteger, quickJsonDouble, quickText, quickTimestamp } from '../values/quick-readers.ts';
import { NumberColumn, TextColumn } from './columns.ts';
import { FieldColumn } from './field-column.ts';
import type { Filler, LinesForm } from './form.ts';

const READERS: Partial<Record<ScalarType, QuickReader>> = {
  int: quickInteger('int'),
  double: quickJsonDouble,
  date: quickDate,
  timestamp: quickTimestamp,
};

/**
 * Takes the plain lines apart, and leaves the others whole in `raw`. In a plain line, the wide cell is an object of
 * plain JSON, no other cell has a quote, a brace, an escape or a null mark, and no field has white space around it.
 */
export function linesFiller({ separator, headers, wide, fields, nullMark }: LinesForm): Filler {
  const raw = new TextColumn('raw');
  const headerNumber = new NumberColumn('header_no', 'int');
  const wideCell = new TextColumn('wide_cell');
  const columns = fields.map(({ type }, n) => new FieldColumn(n, READERS[type] ?? quickText, true));
  const names = fields.map(({ name }) => name);
  const members = new PlainObjects(fields);
  const cells = new Cells(separator, nullMark);
  const shapes = headers.map((header, number) => ({
    number,
    width: header.length,
    wide: header.indexOf(wide),
    cellOfField: names.map((name) => header.indexOf(name)),
  }));
  const { starts, ends } = members;
  let leftWhole = 0;

  function addIfPlain(row: number, text: Bytes, start: number, end: number, shape: (typeof shapes)[number]): boolean {
    const { buffer } = text;
    if (!cells.split(buffer, start, end, shape.width, shape.wide)) return false;
    const [objectStart, objectEnd] = [cells.start(shape.wide), cells.end(shape.wide)];
    if (!members.read(buffer, objectStart, objectEnd)) return false;
    for (let field = 0; field < columns.length; field++) {
      const cell = shape.cellOfField[field] ?? -1;
      if (cell >= 0) {
        starts[field] = cells.start(cell);
        ends[field] = cells.end(cell);
      }
      if (isPadded(buffer, starts[field] ?? 0, ends[field] ?? 0)) return false;
    }
    headerNumber.set(row, shape.number);
    wideCell.set(row, text, objectStart, objectEnd);
    for (let field = 0; field < columns.length; field++)
      columns[field]?.set(row, text, starts[field] ?? 0, ends[field] ?? 0);
    return true;
  }

  return {
    columns: [raw, headerNumber, wideCell, ...columns.flatMap((column) => column.columns)],
    adderFor: (text) => (row, start, end) => {
      for (const shape of shapes) if (addIfPlain(row, text, start, end, shape)) return;
      raw.set(row, text, start, end);
      leftWhole++;
    },
    findings: () => ({ arePlain: columns.map(({ isPlain }) => isPlain), leftWhole }),
  };
}

/** Finds a line's cells from both its ends, as only the wide one may hold the separator. */
class Cells {
  readonly #separator: number;
  readonly #nullMark: Buffer;
  /** Cell n lies between the nth and the next. */
  readonly #bounds: number[] = [];

  constructor(separator: string, nullMark = '') {
    this.#separator = separator.charCodeAt(0);
    this.#nullMark = Buffer.from(nullMark);
  }

  /** False if there are too few, or if one that is not the wide one is not plain. */
  split(bytes: Buffer, start: number, end: number, width: number, wide: number): boolean {
    const bounds = this.#bounds;
    bounds[0] = start - 1;
    for (let cell = 0; cell < wide; cell++) {
      bounds[cell + 1] = this.#passCell(bytes, this.start(cell), end, 1);
      if (this.end(cell) < 0 || this.#isNull(bytes, cell)) return false;
    }
    bounds[width] = end;
    for (let cell = width - 1; cell > wide; cell--) {
      const separator = this.#passCell(bytes, this.end(cell) - 1, this.start(wide) - 1, -1);
      bounds[cell] = separator;
      if (separator < 0 || this.#isNull(bytes, cell)) return false;
    }
    return true;
  }

  start(cell: number): number {
    return (this.#bounds[cell] ?? 0) + 1;
  }

  end(cell: number): number {
    return this.#bounds[cell + 1] ?? 0;
  }

  /** The place of the next separator in that direction, or -1. */
  #passCell(bytes: Buffer, from: number, limit: number, step: 1 | -1): number {
    for (let at = from; at !== limit; at += step) {
      const byte = bytes[at];
      if (byte === this.#separator) return at;
      if (byte === QUOTE || byte === OPENING_BRACE || byte === BACKSLASH || byte === 0) break;
    }
    return -1;
  }

  #isNull(bytes: Buffer, cell: number): boolean {
    const mark = this.#nullMark;
    const [start, end] = [this.start(cell), this.end(cell)];
    if (nullWordAt(bytes, start, end) >= 0) return true;
    return mark.length > 0 && end - start === mark.length && mark.compare(bytes, start, end) === 0;
  }
}
