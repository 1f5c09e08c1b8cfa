import { sumOf } from '../base/groups.ts';
import type { InputFile } from '../core/ports/inputs.ts';
import type { Run } from '../core/workflow/run.ts';
import { type Column, join, type Sql, sql } from '../sql/index.ts';
import type { Clue } from './conventions/clues.ts';
import type { Splitting } from './dialect/dialect.ts';
import type { Framing } from './dialect/tool-lines.ts';
import type { FolderValue } from './folders.ts';
import { columnKey } from './source.ts';

/** How the rows of CSV and its relatives are split. */
export interface DelimitedLayout extends Splitting {
  format: 'delimited';
  /** The names of a row's fields, as `columnKey` gives them. */
  header: string[];
  /** The same as they are written, if the source takes every column. */
  names?: string[];
  /** The number of fields in a row: from `minFields` to `maxFields`. Any that the header lacks must be empty. */
  minFields: number;
  maxFields: number;
  /** For each of the source's columns, which field holds it; -1 if none does. */
  positions: number[];
  /** What the whole file has shown of its escapes and quotes. */
  clues?: (Clue & { line: number })[];
  /** Set if the file has lines that are no records. */
  framing?: Framing;
}

/** How the fields of a file of lines stand, if not as their source describes them. */
export interface Arrangement {
  separator: string;
  fields: number;
  /** The field that may hold separators without quotes. */
  wide: number;
  /** For each name of the source's header, which field holds it. */
  positions: number[];
}

/** Lines whose cells a job tells apart itself. */
export interface LinesLayout {
  format: 'lines';
  /** A line that has nothing else is blank. */
  separator: string;
  arrangement?: Arrangement;
  /** Set if its cells have COPY's escapes. */
  escape?: 'copy';
  framing?: Framing;
}

/** Copies in Parquet. They hold the source's columns as text, unless it takes every column: then they hold these. */
export interface ParquetLayout {
  format: 'parquet';
  columns?: Column[];
}

/** How a file is read. The scan works it out once, and every chunk of the file carries it. */
export type Layout = (DelimitedLayout | LinesLayout | ParquetLayout | { format: 'json' | 'messages' }) & {
  /** For giving its rejects back: a text file's header as it stands, if it has one, and the end of its first line. */
  heading?: string;
};

/** Whole records of one file. */
export interface Extent {
  /** A range of the file itself, or a copy in the object store if the file cannot be split in place. */
  at: { start: number; end: number; crc: number } | { copy: string };
  bytes: number;
  firstLine: number;
  records: number;
}

/** An extent in its chunk. */
export interface Part extends Extent {
  file: Pick<InputFile, 'id' | 'name'> & Partial<Pick<InputFile, 'size' | 'modifiedAt'>>;
  layout: Layout;
  /** The file's folders that stand for columns. */
  folders?: FolderValue[];
  /** A run's records are numbered from 0, through all its files in the order of their names. */
  firstRecord: number;
  /** How many records of the same file come before this part. */
  recordsBefore: number;
}

/** One unit of staging: a piece of a large file, or many small files. All its parts have one `kindOf` layout. */
export interface Chunk {
  index: number;
  source: string;
  parts: Part[];
}

export function arrangementOf(layout: Layout | undefined): Arrangement | undefined {
  return layout?.format === 'lines' ? layout.arrangement : undefined;
}

/** What the SQL that reads a part depends on. */
export function kindOf(layout: Layout): string {
  const ofLines = layout.format === 'lines' ? [layout.arrangement, layout.escape] : [];
  return JSON.stringify([layout.format, ...ofLines]);
}

/** For DuckDB: what each row's folders give for a column. Undefined if none of them gives anything. */
export function folderValue({ parts }: Chunk, column: string): Sql | undefined {
  const values = parts.map(
    ({ folders }) => folders?.findLast(([name]) => columnKey(name) === columnKey(column))?.[1] ?? null,
  );
  return values.some((value) => value !== null) ? sql`[${join(values)}][part_no + 1]` : undefined;
}

/** A chunk is held in memory while it is staged. */
export const MAX_CHUNK_BYTES = 256 * 2 ** 20;

export const chunkBytesOf = ({ request }: Run) => Math.min(request.chunkSizeBytes, MAX_CHUNK_BYTES);

export const recordsIn = (chunks: Chunk[]) => sumOf(chunks, ({ parts }) => sumOf(parts, (part) => part.records));

/** A file of rows that counts as a chunk, although no reader has cut it. */
export interface RowFile {
  index: number;
  source: string;
  key: string;
  /** What its rows would take as text. */
  bytes: number;
}

export const bytesIn = (chunks: (Chunk | RowFile)[]) =>
  sumOf(chunks, (chunk) => ('parts' in chunk ? sumOf(chunk.parts, (part) => part.bytes) : chunk.bytes));

/** Enough to keep the default number of functions busy twice over. */
const ENOUGH_CHUNKS = 100;

/** The size to which an input's pieces are packed. Each chunk has a fixed cost, so a large input gets larger ones. */
export function packedBytesOf(run: Run, inputBytes: number): number {
  const least = chunkBytesOf(run);
  const largest = Math.min(inputBytes / ENOUGH_CHUNKS, run.request.largestChunkBytes ?? least);
  const pieces = Math.floor(largest / least);
  // A piece ends with a whole record, and so is a little larger than was asked for.
  return pieces > 1 ? (pieces + 0.25) * least : least;
}
