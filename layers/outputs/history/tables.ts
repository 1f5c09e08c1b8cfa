import { exactColumn } from '../../core/tables/exact-timestamps.ts';
import { ORIGIN } from '../../core/tables/origin.ts';
import type { Table } from '../../core/tables/table.ts';
import { type Column, columns, name, sql } from '../../sql/index.ts';
import { columnsIn, type HistoryColumn, type HistoryDefinition, sequenceOf } from './definition.ts';

export type Tables = {
  history: Table;
  /** Every event that was accepted and has not been replaced. */
  log: Table;
  /** One row, with the definition that the other two follow. */
  definition: Table;
};

export const logNameOf = (table: string) => `${table}__events`;

export function tablesOf(table: string, definition: HistoryDefinition): Tables {
  const stored = columnsIn(definition, 'key', 'tracked', 'untracked').map(({ name, type }) => ({ name, type }));
  const { type } = sequenceOf(definition);
  const period = definition.scdType === 2 ? columns({ __start_at: type, __end_at: type }) : [];
  return {
    history: { name: table, columns: [...stored, ...period] },
    log: { name: logNameOf(table), columns: logColumns(definition) },
    definition: { name: `${table}__definition`, columns: columns({ definition: 'text' }) },
  };
}

/** Text that sorts events by their file's path, and then by their place in it. */
export const EVENT_ORDER: Column = { name: 'millrace_order', type: 'text' };

export function logColumns(definition: HistoryDefinition): Column[] {
  return [...eventColumns(definition), { name: 'run_id', type: 'text' }, ORIGIN];
}

export function eventColumns(definition: HistoryDefinition): Column[] {
  const own = columns({ millrace_source: 'text', millrace_deletes: 'boolean' });
  return [...definition.columns.map(inLog), ...own, ...(definition.lastWins ? [EVENT_ORDER] : [])];
}

/** The log keeps microseconds, as losing them would reorder and change events. It has a `run_id` of its own. */
export function inLog(column: HistoryColumn): Column {
  const exact = exactColumn(column);
  return exact.name === 'run_id' ? { ...exact, name: 'millrace_given_run_id' } : exact;
}

/** The log's names for the key and the sequence. */
export const keyAndSequenceInLog = (definition: HistoryDefinition) =>
  columnsIn(definition, 'key', 'sequence').map((column) => inLog(column).name);

/** The `millrace_source` of the events that an import has made. It ranks below every source of the metadata. */
export const IMPORTED = '(import)';
export const isImportedEvent = sql`(millrace_source = ${IMPORTED})`;

/** Follows the source's name in the `millrace_source` of a delete that closes the key which an update has changed. */
export const OLD_KEY = ' (old key)';

/**
 * Follows the source's name in the `millrace_source` of a truncate. Its key is a stand-in and not null, so that the log
 * can replace it like any event.
 */
export const TRUNCATE = ' (truncate)';
export const isTruncate = sql`(millrace_source LIKE ${`%${TRUNCATE}`})`;

/** Follows the source's name in an event that an erasure has turned into a delete. */
export const BLANKED = ' (erased)';

/** Such a delete was worked out from another event or from an imported version, and not by the delete condition. */
export const isDerivedEvent = sql`(
  ${isImportedEvent} OR ${isTruncate}
  OR millrace_source LIKE ${`%${OLD_KEY}`} OR millrace_source LIKE ${`%${BLANKED}`})`;

export const logged = (column: HistoryColumn) => name(inLog(column).name);

/** The columns that tell a history's rows apart. In type 2 a key has a row for each version. */
export function rowKeyOf(definition: HistoryDefinition): string[] {
  const key = columnsIn(definition, 'key').map((column) => column.name);
  return definition.scdType === 2 ? [...key, '__start_at'] : key;
}
