import type { Table } from '../../layers/core/ports/warehouse.ts';
import { type Column, columns } from '../../layers/sql/columns.ts';
import { fromMicros, name, type Sql, sql } from '../../layers/sql/sql.ts';
import { columnsIn, type Definition, type EntityColumn, sequenceOf } from './settings.ts';

export type Tables = {
  history: Table;
  /** Every event ever accepted. */
  log: Table;
  /** One row, with the definition that the other two follow. */
  definition: Table;
};

export function tablesOf(table: string, definition: Definition): Tables {
  const stored = columnsIn(definition, 'key', 'tracked', 'untracked').map(({ name, type }) => ({ name, type }));
  const { type } = sequenceOf(definition);
  const period = definition.scdType === 2 ? columns({ __start_at: type, __end_at: type }) : [];
  return {
    history: { name: table, columns: [...stored, ...period] },
    log: { name: `${table}__events`, columns: [...eventColumns(definition), { name: 'run_id', type: 'text' }] },
    definition: { name: `${table}__definition`, columns: columns({ definition: 'text' }) },
  };
}

export function eventColumns(definition: Definition): Column[] {
  return [...definition.columns.map(inLog), ...columns({ millrace_source: 'text', millrace_deletes: 'boolean' })];
}

/** Athena's compaction cuts timestamps to milliseconds, which would reorder and change events. So the log has numbers. */
export function inLog({ name, type }: EntityColumn): Column {
  if (type === 'timestamp') return { name: `${name}__micros`, type: 'bigint' };
  return { name: name === 'run_id' ? 'millrace_given_run_id' : name, type };
}

/** The log's names for the key and the sequence. */
export const momentInLog = (definition: Definition) =>
  columnsIn(definition, 'key', 'sequence').map((column) => inLog(column).name);

export const logged = (column: EntityColumn) => name(inLog(column).name);

/** For DuckDB. */
export const toLog = ({ type }: EntityColumn, value: Sql) => (type === 'timestamp' ? sql`epoch_us(${value})` : value);
export const fromLog = ({ type }: EntityColumn, value: Sql) => (type === 'timestamp' ? fromMicros(value) : value);
