import type { Table } from '../../core/tables/table.ts';
import { cast, sql } from '../../sql/index.ts';
import { sideTable } from './key-notes.ts';

/** Remembers the watermarks at which keys were emptied, so that an older record does not bring their rows back. */
export const emptiedKeysTable = (table: Table) => sideTable(table, 'emptied');

/** For a table without a watermark: the *position* of the record that gave each key its rows. */
export const loadOrderTable = (table: Table) => sideTable(table, 'order');

const RECORD_DIGITS = 12;

/** A position is a run and a record of it, as text that sorts by time. Without a record, it is the end of the run. */
export const recordPosition = (runId: string, record?: number) =>
  `${runId} ${record === undefined ? '9'.repeat(RECORD_DIGITS) : String(record).padStart(RECORD_DIGITS, '0')}`;

/** The position of a row that this run loads. */
export const positionOfRow = (runId: string) =>
  sql`${`${runId} `} || lpad(${cast(sql`millrace_record`, 'text')}, ${RECORD_DIGITS}, '0')`;
