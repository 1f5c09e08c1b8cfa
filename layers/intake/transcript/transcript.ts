import { GROUP_ROWS, NumberColumn } from './columns.ts';
import type { TranscriptColumn } from './form.ts';
import { ParquetFile } from './parquet-file.ts';

/** A row group is filled and read again while it is still in the processor's cache. */
const GROUP_BYTES = 2 ** 21;

/**
 * A chunk's records, dealt into columns and written as plain Parquet, which DuckDB reads without parsing or guessing.
 * Separators, quotes, column order and ragged rows end here, and no row becomes an object.
 */
export class Transcript {
  readonly #record = new NumberColumn('record_no', 'bigint');
  readonly #part = new NumberColumn('part_no', 'int');
  readonly #line = new NumberColumn('line_no', 'bigint');
  readonly #columns: TranscriptColumn[];
  readonly #file: ParquetFile;
  #rows = 0;
  #bytes = 0;

  /** It has the given columns besides record_no, part_no and line_no. */
  constructor(path: string, columns: TranscriptColumn[]) {
    this.#columns = [this.#record, this.#part, this.#line, ...columns];
    this.#file = new ParquetFile(path, this.#columns);
  }

  /** Starts a record of about so many bytes, and gives the row in which its columns are to be set. */
  startRecord(record: number, part: number, line: number, bytes: number): number {
    if (this.#rows === GROUP_ROWS || this.#bytes >= GROUP_BYTES) this.#writeRowGroup();
    const row = this.#rows++;
    this.#bytes += bytes;
    this.#record.set(row, record);
    this.#part.set(row, part);
    this.#line.set(row, line);
    return row;
  }

  finish(): void {
    if (this.#rows > 0) this.#writeRowGroup();
    this.#file.finish();
  }

  #writeRowGroup(): void {
    const pages = this.#columns.map((column) => column.takePage(this.#rows));
    this.#file.addRowGroup(this.#rows, pages);
    this.#rows = 0;
    this.#bytes = 0;
  }
}
