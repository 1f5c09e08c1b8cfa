import { exactPath } from '../../duckdb/files.ts';
import { aliased, join, name, type Sql, sql } from '../../sql/sql.ts';
import type { Splitting } from '../dialect/dialect.ts';
import { BACKSLASH, CR, LF, QUOTE } from '../text/records.ts';

const ESCAPE = 0x1e;
const SEPARATOR = 0x1f;
const ZERO = 0x30;

/** A byte that would break a transcript's shape is written as ESCAPE and a letter. ESCAPE itself is undone last. */
const ESCAPED = [LF, CR, SEPARATOR, ESCAPE];
const letterFor = (byte: number) => 0x41 + ESCAPED.indexOf(byte);

const ENDS_FIELD = 1 << 8;
const NEEDS_CARE = 1 << 9;

/** For `addFields`: each byte as it is written, and in the higher bits what it means. */
export function byteTable({ separator, ignoresQuotes, nullMark = '' }: Splitting): Uint16Array {
  // These may start a quoted field, an escape or a null mark.
  const special = [...(ignoresQuotes ? [] : [QUOTE]), BACKSLASH, 0, ...Buffer.from(nullMark).subarray(0, 1)];
  return Uint16Array.from({ length: 256 }, (_, byte) => {
    if (byte === separator.charCodeAt(0)) return SEPARATOR | ENDS_FIELD;
    return special.includes(byte) || ESCAPED.includes(byte) ? NEEDS_CARE : byte;
  });
}

/**
 * A chunk's records, copied byte by byte into the one shape that DuckDB reads without guessing: a line per record,
 * numbered, with no quoting. Separators, column order and ragged rows end here, and no row becomes an object.
 */
export class Transcript {
  #bytes: Buffer;
  #length = 0;
  #recordStart = 0;
  #longestRecord = 0;
  #hasEscapes = false;

  constructor(expectedBytes: number) {
    this.#bytes = Buffer.allocUnsafe(expectedBytes);
  }

  get bytes(): Buffer {
    return this.#bytes.subarray(0, this.#length);
  }

  /** Whether `addPlain` may be used for single lines of this text. */
  static isPlain(text: Buffer): boolean {
    return !text.includes(ESCAPE) && !text.includes(SEPARATOR);
  }

  startRecord(record: number, part: number, line: number): void {
    this.#reserve(64);
    this.#recordStart = this.#length;
    this.#digits(record);
    this.addNumber(part);
    this.addNumber(line);
  }

  addNumber(value: number): void {
    this.#reserve(20);
    this.#bytes[this.#length++] = SEPARATOR;
    this.#digits(value);
  }

  addPlain(text: Buffer, start: number, end: number): void {
    this.#reserve(end - start + 2);
    this.#bytes[this.#length++] = SEPARATOR;
    this.#length += text.copy(this.#bytes, this.#length, start, end);
  }

  add(text: Buffer, start: number, end: number, hasDoubledQuotes: boolean): void {
    this.#reserve((end - start) * 2 + 2);
    const bytes = this.#bytes;
    let length = this.#length;
    bytes[length++] = SEPARATOR;
    for (let at = start; at < end; at++) {
      let byte = text[at] ?? 0;
      if (byte === QUOTE && hasDoubledQuotes) at++;
      else if (byte <= SEPARATOR && ESCAPED.includes(byte)) {
        this.#hasEscapes = true;
        bytes[length++] = ESCAPE;
        byte = letterFor(byte);
      }
      bytes[length++] = byte;
    }
    this.#length = length;
  }

  /**
   * Adds a whole row in one pass, if it has just so many fields and nothing to unquote or escape. Says whether it did.
   */
  addFields(text: Buffer, start: number, end: number, table: Uint16Array, count: number): boolean {
    this.#reserve(end - start + 2);
    const bytes = this.#bytes;
    let length = this.#length;
    let fields = 1;
    let seen = 0;
    bytes[length++] = SEPARATOR;
    for (let at = start; at < end; at++) {
      const meaning = table[text[at] ?? 0] ?? 0;
      bytes[length++] = meaning;
      fields += (meaning >> 8) & 1;
      seen |= meaning;
    }
    if (fields !== count || seen & NEEDS_CARE) return false;
    this.#length = length;
    return true;
  }

  endRecord(): void {
    this.#reserve(1);
    this.#bytes[this.#length++] = LF;
    this.#longestRecord = Math.max(this.#longestRecord, this.#length - this.#recordStart);
  }

  /** Reads the transcript from a file: record_no, part_no, line_no and the named text columns. Empty text is NULL. */
  query(path: string, texts: string[]): Sql {
    const types = texts.map((text) => sql`${name(text)}: 'varchar'`);
    const lineBytes = Math.max(this.#longestRecord + 1024, 2 ** 19);
    const values = texts.map((text): [string, Sql] => [text, this.#hasEscapes ? unescaped(name(text)) : name(text)]);
    return sql`
      SELECT record_no, part_no, line_no, ${aliased(values)}
      FROM read_csv(
        ${exactPath(path)}, columns = {record_no: 'bigint', part_no: 'integer', line_no: 'bigint', ${join(types)}},
        delim = ${String.fromCharCode(SEPARATOR)}, new_line = '\\n', quote = '', escape = '', header = false,
        auto_detect = false, hive_partitioning = false, max_line_size = ${lineBytes}, buffer_size = ${lineBytes * 4}
      )`;
  }

  #digits(value: number): void {
    const bytes = this.#bytes;
    let end = this.#length + 1;
    for (let limit = 10; limit <= value; limit *= 10) end++;
    for (let at = end - 1, rest = value; at >= this.#length; at--) {
      // Dividing whole numbers of 31 bits is several times as quick.
      const tens = rest < 2 ** 31 ? ((rest | 0) / 10) | 0 : Math.floor(rest / 10);
      bytes[at] = ZERO + rest - tens * 10;
      rest = tens;
    }
    this.#length = end;
  }

  #reserve(bytes: number): void {
    if (this.#length + bytes <= this.#bytes.length) return;
    const larger = Buffer.allocUnsafe(Math.ceil((this.#length + bytes) * 1.5));
    this.#bytes.copy(larger, 0, 0, this.#length);
    this.#bytes = larger;
  }
}

function unescaped(text: Sql): Sql {
  return ESCAPED.reduce(
    (value, byte) => sql`replace(${value}, ${String.fromCharCode(ESCAPE, letterFor(byte))}, chr(${byte}))`,
    text,
  );
}
