import type { ScalarType } from '../../sql/index.ts';
import type { Layout } from '../chunk.ts';
import type { Bytes } from '../text/bytes.ts';
import type { ValueFormat } from '../values/convert.ts';
import type { NumberColumn, TextColumn } from './columns.ts';

/** What a transcript holds of each record. It is plain data, so that another thread can be given it. */
export type Form = RawForm | { kind: 'json' } | FieldsForm | LinesForm;

/** The record as it stands. Those not `wanted` are left out. */
export interface RawForm {
  kind: 'raw';
  wanted?: Set<number>;
}

/** A delimited row's fields. */
export interface FieldsForm {
  kind: 'fields';
  fields: FieldForm[];
}

/** How one field of a delimited row is read. */
export interface FieldForm {
  /** Set if a quick reader is to read it. */
  quick?: { type: ScalarType; format: ValueFormat };
  /** What a word such as NULL shows there. Among `values` that are not text it is null. Unset, it shows nothing. */
  holds?: 'values' | 'text' | 'keys';
}

/** The fields of a line of cells, of which one is a JSON object. A field is a cell, or else a member of the object. */
export interface LinesForm {
  kind: 'lines';
  separator: string;
  headers: string[][];
  wide: string;
  fields: { name: string; type: ScalarType; mayBeNested?: boolean }[];
  nullMark?: string;
}

export type TranscriptColumn = TextColumn | NumberColumn;

/** Sets a row of a transcript's columns from the record between `start` and `end`. */
export type AddRecord = (row: number, start: number, end: number) => void;

/** What writing a transcript has shown. */
export interface Findings {
  /** For each field of the form, whether its quick reader has read every value. */
  arePlain: boolean[];
  /** How many records have their text in `raw`, if the form takes others apart. */
  leftWhole?: number;
  /** How many have theirs in `familiar`, if they are JSON. */
  familiarRecords?: number;
  /** For each part of JSON, some of the top-level keys of its first record. */
  firstKeys?: string[][];
}

/** Deals records into the columns of one form. */
export interface Filler {
  columns: TranscriptColumn[];
  adderFor(text: Bytes, layout: Layout): AddRecord;
  findings?(): Findings;
}
