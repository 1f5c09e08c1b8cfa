import type { Row } from '../duckdb/engine.ts';
import type { Column } from '../sql/columns.ts';
import type { Sql } from '../sql/sql.ts';

export interface Table {
  name: string;
  columns: Column[];
}

/** A folder of Parquet files in the object store. */
export interface Dataset extends Table {
  folder: string;
}

/** On whose behalf a warehouse is opened. */
export interface Session {
  job: string;
  runId: string;
  step: string;
}

/**
 * The tables, as one step of one run sees them. Every write is one commit, which readers see whole or not at all,
 * and making the same write again changes nothing.
 */
export interface Warehouse {
  /** Creates the table if it does not exist. */
  ensure(table: Table): Promise<void>;
  /** The table's name in a query. */
  table(table: Table): Sql;
  /** Makes staged files readable in a query, until `dropStaged`. */
  staged(dataset: Dataset): Promise<Sql>;
  dropStaged(): Promise<void>;
  /** For small results. */
  select(query: Sql): Promise<Row[]>;
  /** Writes a result of any size as Parquet files somewhere below the dataset's folder, and gives their keys. */
  export(query: Sql, dataset: Dataset): Promise<string[]>;
  /**
   * Adds the rows, marked in the table's `run_id` column, unless this run has added its rows already.
   * Gives the number of rows that the run has in the table.
   */
  append(table: Table, query: Sql): Promise<number>;
  replace(table: Table, query: Sql): Promise<void>;
  /** Names the table's present contents; null if it has never had any. */
  version(table: Table): Promise<string | null>;
  /** Brings back the contents of a version that was replaced within the retention period. */
  restore(table: Table, version: string | null): Promise<void>;
  /** Compacts the table and frees the versions that are past the retention period. */
  maintain(table: Table): Promise<void>;
  close(): Promise<void>;
}

export const VERSION_RETENTION_DAYS = 7;
