import type { Run } from '../core/workflow/run.ts';

/** `unproven` is a semicolon file whose first rows do not show which mark it uses. */
export type DecimalMark = 'point' | 'comma' | 'unproven';

/** How the rows of CSV and its relatives are split. */
export interface DelimitedLayout {
  format: 'delimited';
  separator: string;
  /** The number of fields in a row: at least `minFields`, and any past `maxFields` empty. */
  minFields: number;
  maxFields: number;
  /** For each of the source's columns, which field holds it; -1 if none does. */
  positions: number[];
  /** The header has spaces around its names, so spaces around unquoted values are padding too. */
  padded: boolean;
  decimalMark: DecimalMark;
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

/** How a file is read. The scan works it out once, and every chunk of the file carries it. */
export type Layout =
  DelimitedLayout | { format: 'lines'; arrangement?: Arrangement } | { format: 'json' | 'messages' | 'parquet' };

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
  file: { id: string; name: string };
  layout: Layout;
  /** A run's records are numbered from 0, through all its files in the order of their names. */
  firstRecord: number;
}

/** One unit of staging: a piece of a large file, or many small files. All its parts have one `kindOf` layout. */
export interface Chunk {
  index: number;
  source: string;
  parts: Part[];
}

export function decimalMarkOf(layout: Layout | undefined): DecimalMark {
  return layout?.format === 'delimited' ? layout.decimalMark : 'point';
}

export function arrangementOf(layout: Layout | undefined): Arrangement | undefined {
  return layout?.format === 'lines' ? layout.arrangement : undefined;
}

/** What the SQL that reads a part depends on. */
export const kindOf = (layout: Layout) => JSON.stringify([layout.format, decimalMarkOf(layout), arrangementOf(layout)]);

/** A chunk is held in memory while it is staged. */
export const MAX_CHUNK_BYTES = 256 * 2 ** 20;

export const chunkBytesOf = ({ request }: Run) => Math.min(request.chunkSizeBytes, MAX_CHUNK_BYTES);
