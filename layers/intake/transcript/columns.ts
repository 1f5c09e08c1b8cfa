import type { ScalarType } from '../../sql/index.ts';
import { QUOTE } from '../text/ascii.ts';
import { type Bytes, bytesOf } from '../text/bytes.ts';
import type { Page } from './parquet-file.ts';

/*
 * Each holds one column's values for the row group that is being filled. Rows come in order, and one that is left out
 * is null. The two classes share no code, because code that sees only one class runs several times as fast.
 */

/** A row group has at most so many rows. */
export const GROUP_ROWS = 2 ** 15;

/** From this length on, it pays to call on Node to copy a value. */
const LONG_BYTES = 128;

/** A bit for each row, set if it has a value. Only the nulls take any work. */
class Presence {
  readonly #bits = new Uint8Array(GROUP_ROWS / 8).fill(0xff);
  #nextRow = 0;

  mark(row: number): void {
    if (row !== this.#nextRow) this.#markNullsUpTo(row);
    this.#nextRow = row + 1;
  }

  /** Gives the bits, and starts afresh. Those past the last row are set. */
  take(rows: number): Uint8Array {
    if (this.#nextRow === 0) return new Uint8Array((rows + 7) >> 3);
    this.#markNullsUpTo(rows);
    const bits = this.#bits.slice(0, (rows + 7) >> 3);
    this.#bits.fill(0xff);
    this.#nextRow = 0;
    return bits;
  }

  #markNullsUpTo(end: number): void {
    const bits = this.#bits;
    for (let row = this.#nextRow; row < end; row++) bits[row >> 3] = (bits[row >> 3] ?? 0) & ~(1 << (row & 7));
  }
}

/** Each value is its length in four bytes, and then its bytes. */
export class TextColumn {
  readonly type = 'text';
  readonly name: string;
  readonly #present = new Presence();
  #values = bytesOf(Buffer.allocUnsafeSlow(1024));
  #capacity = 1024;
  #length = 0;

  constructor(name: string) {
    this.name = name;
  }

  /** Empty text is null. */
  set(row: number, { buffer, view }: Bytes, start: number, end: number): void {
    const bytes = end - start;
    if (bytes === 0) return;
    const first = this.#open(row, bytes);
    const target = this.#values.view;
    target.setInt32(first - 4, bytes, true);
    this.#length = first + bytes;
    if (bytes >= LONG_BYTES || end + 8 > buffer.length) buffer.copy(this.#values.buffer, first, start, end);
    // The last word may reach past the value. The next value writes over that.
    else for (let at = 0; at < bytes; at += 4) target.setInt32(first + at, view.getInt32(start + at, true), true);
  }

  /** For a text in which each `""` stands for one quote. */
  setUnquoted(row: number, { buffer }: Bytes, start: number, end: number): void {
    const first = this.#open(row, end - start);
    const target = this.#values.buffer;
    let to = first;
    for (let from = start; from < end; from++) {
      const byte = buffer[from] ?? 0;
      if (byte === QUOTE) from++;
      target[to++] = byte;
    }
    target.writeInt32LE(to - first, first - 4);
    this.#length = to;
  }

  /** Empties the column. The page serves until the next value is set. */
  takePage(rows: number): Page {
    const values = this.#values.buffer.subarray(0, this.#length);
    this.#length = 0;
    return { present: this.#present.take(rows), values };
  }

  /** Makes room for the row's value, and gives the place of its first byte. */
  #open(row: number, bytes: number): number {
    this.#present.mark(row);
    if (this.#length + bytes + 16 > this.#capacity) this.#grow(bytes + 16);
    return this.#length + 4;
  }

  #grow(bytes: number): void {
    this.#capacity = this.#length * 4 + bytes;
    const larger = Buffer.allocUnsafeSlow(this.#capacity);
    this.#values.buffer.copy(larger, 0, 0, this.#length);
    this.#values = bytesOf(larger);
  }
}

/** A date is a number of days, a timestamp one of microseconds, and a decimal its digits. All are below 2 ** 53. */
export class NumberColumn {
  readonly type: ScalarType;
  readonly name: string;
  readonly #present = new Presence();
  readonly #values = new Float64Array(GROUP_ROWS);
  #count = 0;

  constructor(name: string, type: ScalarType) {
    this.name = name;
    this.type = type;
  }

  set(row: number, value: number): void {
    this.#present.mark(row);
    this.#values[this.#count++] = value;
  }

  /** Empties the column. The page serves until the next value is set. */
  takePage(rows: number): Page {
    const isShort = this.type === 'int' || this.type === 'date';
    if (this.type !== 'double') toIntegers(this.#values, this.#count, isShort);
    const values = new Uint8Array(this.#values.buffer, 0, this.#count * (isShort ? 4 : 8));
    this.#count = 0;
    return { present: this.#present.take(rows), values };
  }
}

/** Every processor that DuckDB runs on has the lower bytes first, as Parquet does. */
function toIntegers(values: Float64Array, count: number, isShort: boolean): void {
  const words = new Int32Array(values.buffer);
  for (let n = 0; n < count; n++) {
    const value = values[n] ?? 0;
    if (isShort) words[n] = value;
    else {
      words[2 * n] = value;
      words[2 * n + 1] = Math.floor(value * 2 ** -32);
    }
  }
}
