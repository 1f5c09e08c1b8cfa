import { type Column, conformed, join, name, type Sql, sql } from '../../sql/index.ts';
import { areInFiles } from '../ports/warehouse.ts';
import { asStored } from './exact-timestamps.ts';
import type { Table } from './table.ts';

/* The SQL that both warehouses use for an append, an upsert and an export. */

/** The rows that a run appends, in the table's columns. */
export function withRunId(table: Table, query: Sql, runId: string): Sql {
  return conformed(sql`SELECT *, ${runId} AS run_id FROM (${query}) AS added`, table.columns);
}

export const rowsOfRun = (target: Sql, runId: string) => sql`SELECT run_id FROM ${target} WHERE run_id = ${runId}`;

/** Leaves out the rows that have a null in their key, which no later upsert or restore could find again. */
export function withoutNullKeys(rows: Sql, key: string[]): Sql {
  if (areInFiles(rows)) return rows;
  const tests = key.map((column) => sql`${name(column)} IS NOT NULL`);
  return sql`SELECT * FROM (${rows}) AS keyed WHERE ${join(tests, sql` AND `)}`;
}

/** The column by which an export is written in parts. */
export const PART: Column = { name: 'millrace_part', type: 'int' };

/** What an export writes. The part, if there is one, comes last. */
export function exported(query: Sql, columns: Column[], part?: Sql): Sql {
  if (!part) return conformed(query, asStored(columns));
  const parted = sql`SELECT *, ${part} AS millrace_part FROM (${query}) AS whole`;
  return conformed(parted, [...asStored(columns), PART]);
}
