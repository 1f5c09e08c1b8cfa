import { appendFileSync, closeSync, openSync } from 'node:fs';
import { digitsOf, isDecimalType, type ScalarType } from '../../sql/index.ts';
import { i32, i64, list, string, struct, type Thrift, varint } from './thrift.ts';

/*
 * Parquet at its simplest: flat columns that may be null, one page to a row group, plain values and no compression.
 * The libraries that write Parquet take each value as a JavaScript object, which is the cost that this avoids.
 */

/** A column of the file. A decimal has at most 18 digits. */
export interface FileColumn {
  name: string;
  type: ScalarType;
}

/** One column of a row group: a bit for each row, set if it has a value, and those values in Parquet's plain form. */
export interface Page {
  present: Uint8Array;
  values: Uint8Array;
}

const ALL_PRESENT = Buffer.alloc(2 ** 12, 0xff);
const MAGIC = Buffer.from('PAR1');
const Physical = { int32: 1, int64: 2, double: 5, bytes: 6 };
const Converted = { utf8: 0, decimal: 5, date: 6, micros: 10 };
const Encoding = { plain: 0, runLength: 3 };
const OPTIONAL = 1;
const UNCOMPRESSED = 0;
const DATA_PAGE = 0;

const STORED_AS: Partial<Record<ScalarType, { physical: number; converted?: number }>> = {
  text: { physical: Physical.bytes, converted: Converted.utf8 },
  int: { physical: Physical.int32 },
  date: { physical: Physical.int32, converted: Converted.date },
  bigint: { physical: Physical.int64 },
  timestamp: { physical: Physical.int64, converted: Converted.micros },
  double: { physical: Physical.double },
};

const storedAs = (type: ScalarType) => STORED_AS[type] ?? { physical: Physical.int64, converted: Converted.decimal };

/** Writes one file, a row group at a time. It waits for the disk, as its caller fills the same pages again. */
export class ParquetFile {
  readonly #path: string;
  readonly #columns: FileColumn[];
  readonly #rowGroups: Thrift[] = [];
  #length = 0;
  #rows = 0;

  constructor(path: string, columns: FileColumn[]) {
    this.#path = path;
    this.#columns = columns;
    this.#append([MAGIC]);
  }

  /** There is a page for each column. */
  addRowGroup(rows: number, pages: Page[]): void {
    const pieces: Uint8Array[] = [];
    let offset = this.#length;
    const chunks = pages.map(({ present, values }, n) => {
      const opening = openingOfPage(rows, present, values.length);
      const bytes = opening.length + values.length;
      const chunk = columnChunk(this.#columns[n], rows, offset, bytes);
      pieces.push(opening, values);
      offset += bytes;
      return chunk;
    });
    this.#rowGroups.push(struct({ 1: list(chunks), 2: i64(offset - this.#length), 3: i64(rows) }));
    this.#rows += rows;
    this.#append(pieces);
  }

  finish(): void {
    const root = struct({ 4: string('transcript'), 5: i32(this.#columns.length) });
    const schema = list([root, ...this.#columns.map(schemaElement)]);
    const footer = Buffer.from(struct({ 1: i32(1), 2: schema, 3: i64(this.#rows), 4: list(this.#rowGroups) }).bytes);
    this.#append([footer, uint32(footer.length), MAGIC]);
  }

  #append(pieces: Uint8Array[]): void {
    const file = openSync(this.#path, 'a');
    try {
      for (const piece of pieces) {
        appendFileSync(file, piece);
        this.#length += piece.length;
      }
    } finally {
      closeSync(file);
    }
  }
}

/** The page's header, and its definition levels: as one run if all rows are alike, and else as they are. */
function openingOfPage(rows: number, bits: Uint8Array, valueBytes: number): Buffer {
  const present = Buffer.from(bits.buffer, bits.byteOffset, bits.length);
  const isAlike = valueBytes === 0 || present.equals(ALL_PRESENT.subarray(0, present.length));
  const levels = isAlike
    ? Buffer.from([...varint(rows * 2), valueBytes === 0 ? 0 : 1])
    : Buffer.concat([Buffer.from(varint(present.length * 2 + 1)), present]);
  const size = i32(4 + levels.length + valueBytes);
  const data = struct({ 1: i32(rows), 2: i32(Encoding.plain), 3: i32(Encoding.runLength), 4: i32(Encoding.runLength) });
  const header = struct({ 1: i32(DATA_PAGE), 2: size, 3: size, 5: data });
  return Buffer.concat([Buffer.from(header.bytes), uint32(levels.length), levels]);
}

function columnChunk(column: FileColumn | undefined, rows: number, offset: number, bytes: number): Thrift {
  if (!column) throw new TypeError('A row group has more pages than the file has columns.');
  const metadata = struct({
    1: i32(storedAs(column.type).physical),
    2: list([i32(Encoding.plain), i32(Encoding.runLength)]),
    3: list([string(column.name)]),
    4: i32(UNCOMPRESSED),
    5: i64(rows),
    6: i64(bytes),
    7: i64(bytes),
    9: i64(offset),
  });
  return struct({ 2: i64(offset), 3: metadata });
}

function schemaElement({ name, type }: FileColumn): Thrift {
  const { physical, converted } = storedAs(type);
  const [precision, scale] = isDecimalType(type) ? digitsOf(type).map(i32) : [];
  const meaning = converted === undefined ? undefined : i32(converted);
  return struct({ 1: i32(physical), 3: i32(OPTIONAL), 4: string(name), 6: meaning, 7: scale, 8: precision });
}

function uint32(value: number): Buffer {
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32LE(value);
  return bytes;
}
