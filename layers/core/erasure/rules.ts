import { type Column, columns, firstOf, name, names, type Sql, sql } from '../../sql/index.ts';
import type { Table, TableName } from '../tables/table.ts';
import { fullName } from '../tables/table.ts';
import type { Run } from '../workflow/run.ts';
import type { Step } from '../workflow/step.ts';
import type { ErasureSettings } from './settings.ts';
import { asId, findIdColumn, type Listed, listedColumnOf } from './subjects.ts';

/* What a kind of output says of its tables, so that a subject can be erased from them. The SQL is the warehouse's. */

/** The ids of an erasure, as it stages them. The first has the `ordinal` 1. */
export const IDS: Table = { name: 'erased_ids', columns: columns({ id: 'text', ordinal: 'text' }) };

export interface StoredRows {
  columns: Column[];
  rows: Sql;
}

/** What a rule can ask of the erasure. */
export interface Erasing {
  run: Run;
  /** A text if it is one of the ids, and otherwise NULL. */
  match(text: Sql): Sql;
  /** A table's rows as they were when the run began. Undefined if it had none. */
  rowsOf(table: TableName): Promise<StoredRows | undefined>;
  /** A query of those among a query's values of `text` that hold an id as a whole word. */
  textsWithId(texts: Sql): Promise<Sql>;
}

/** A listed table, or one that belongs to a listed table. */
export interface TableRule {
  table: TableName;
  /**
   * Gives the rows with two more columns. `millrace_id` is the id to which a row belongs, if it is one of the
   * erasure's. Such a row goes, unless `millrace_is_blanked`: it then stays, with the values that this query gives it.
   * It is missing for a table that holds nobody's data.
   */
  mark?(stored: StoredRows, erasing: Erasing): Promise<Sql>;
}

/** Gives a table's rows as its rule marks them. Undefined if it has no rule, or no rows. */
export type Marker = (run: Run<ErasureSettings>, table: TableName) => Promise<Sql | undefined>;

/** How subjects are erased from an output, or from all outputs of a job. */
export interface Erasure<Settings> {
  /** A table comes before those by which its rows are found, so that an erasure which is killed can be repeated. */
  rules?(settings: Settings, listed: Listed): TableRule[];
  /** The steps that erase what it has delivered. They run before any table changes. */
  steps?(marked: Marker): Step<ErasureSettings<Settings>>[];
}

/** The first of a row's texts that is one of the ids. */
export const firstMatch = ({ match }: Erasing, texts: Sql[]) =>
  firstOf(texts.map((text) => ({ when: sql`${match(text)} IS NOT NULL`, value: text })));

/** Marks the rows for which `id` is not null, to be removed. */
export const removing = ({ columns, rows }: StoredRows, id: Sql) => sql`
  SELECT ${names(columns)}, ${id} AS millrace_id, false AS millrace_is_blanked FROM (${rows}) AS stored`;

/** A listed column's value as an id. */
export const idIn = (table: string, { columns }: StoredRows, column: string) =>
  asId(name(columns[findIdColumn(table, columns, column)]?.name ?? column));

/** The rule of a table that is listed itself, and whose rows simply go. */
export function listedRule(table: TableName, listed: Listed): Required<TableRule>[] {
  const column = listedColumnOf(listed, fullName(table));
  if (!column) return [];
  return [{ table, mark: async (stored, { match }) => removing(stored, match(idIn(fullName(table), stored, column))) }];
}

export const IS_REMOVED = sql`(millrace_id IS NOT NULL AND NOT millrace_is_blanked)`;
