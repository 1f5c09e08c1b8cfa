import type { Row } from '../../duckdb/engine.ts';
import type { Column, ScalarType } from '../../sql/columns.ts';
import type { Sql } from '../../sql/sql.ts';

export interface Table {
  /** Missing for the warehouse's own. */
  schema?: string;
  name: string;
  /** Empty if they depend on the data. Such a table is made by its first `replace`. */
  columns: Column[];
}

export const fullName = ({ schema, name }: Table) => (schema ? `${schema}.${name}` : name);

/** A folder of Parquet files in the object store. */
export interface Dataset extends Table {
  folder: string;
}

/** A table that someone else writes. */
export interface ForeignTable {
  name: string;
  /** Its name in a query. */
  rows: Sql;
  /** `type` is the catalog's word. `as` holds the same values, and is missing for a nested type. */
  columns: { name: string; type: string; as?: ScalarType }[];
  /** Text that changes when the file at a row's "$path" does. It is missing for a view. */
  fileVersion?: Sql;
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
  /** The columns that the table has now; undefined if it does not exist. */
  columnsOf(table: Table): Promise<Column[] | undefined>;
  /** Throws a `PermanentError` if this warehouse cannot store such a table. */
  check(table: Table): void;
  /** The table's name in a query. */
  table(table: Table): Sql;
  /** The given columns of the stored rows whose keys `keys` gives. It serves until the table is written or the step ends. */
  rowsOfKeys(table: Table, key: string[], keys: Sql): Promise<Sql>;
  /** The same for all rows, as one or more queries. Each has all rows of its keys, and is small enough to be sorted. */
  partsByKey(table: Table, key: string[]): Promise<Sql[]>;
  /** DATABASE.TABLE of the Glue catalog. Throws if there is none. */
  foreignTable(name: string): Promise<ForeignTable>;
  /** Makes staged files readable in a query, until `dropStaged`. */
  staged(dataset: Dataset): Promise<Sql>;
  dropStaged(): Promise<void>;
  /** For small results. */
  select(query: Sql): Promise<Row[]>;
  /**
   * Writes a result of any size as Parquet files somewhere below the dataset's folder, and gives their keys. With `part`,
   * an expression with whole values below `MAX_PARTS`, each file holds the rows of one value: see `partOf`.
   */
  export(query: Sql, dataset: Dataset, part?: Sql): Promise<string[]>;
  /**
   * Adds the rows, marked in the table's `run_id` column, unless this run has added its rows already.
   * Gives the number of rows that the run has in the table.
   */
  append(table: Table, query: Sql): Promise<number>;
  /** Gives the table the given columns and the rows of the queries, whatever it had. They may read the table. */
  replace(table: Table, ...queries: Sql[]): Promise<void>;
  /**
   * Replaces all stored rows of each key that the query gives. The table has the given columns. The query may read it.
   * `replaced` lists those keys, and may list more, which are left without rows.
   */
  upsert(table: Table, query: Sql, key: string[], replaced?: Sql): Promise<void>;
  /** Names the table's present contents; null if it has never had any. */
  version(table: Table): Promise<string | null>;
  /**
   * Brings back the rows and columns of a version that was replaced within the retention period. Null empties the table.
   * If its columns depend on the data, it is then *blank*: users can still query it, but here it counts as not existing.
   */
  restore(table: Table, version: string | null): Promise<void>;
  /** Compacts the table and frees the versions that are past the retention period. */
  maintain(table: Table): Promise<void>;
  close(): Promise<void>;
}

export const VERSION_RETENTION_DAYS = 7;

/** A version that was replaced before this moment may be dropped. Both are in milliseconds since the epoch. */
export const retentionStart = (now = Date.now()) => now - VERSION_RETENTION_DAYS * 86_400_000;

/** Athena writes no more partitions in one statement. */
export const MAX_PARTS = 100;

export const partOf = (key: string) => Number(/\/millrace_part=(\d+)\/[^/]+$/.exec(key)?.[1]);
