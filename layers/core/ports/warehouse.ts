import { Unavailable } from '../../base/errors.ts';
import type { Row } from '../../duckdb/engine.ts';
import { type Column, countRows, type Dialect, type ScalarType, type Sql, sql } from '../../sql/index.ts';
import type { Dataset, Table, TableName } from '../tables/table.ts';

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

/** A table as it was at a version. */
export interface VersionedRows {
  columns: Column[];
  rows: Sql;
  /** It differs between two tables that have had the same name, if their versions can be named alike. */
  tableId: string;
}

/**
 * A query whose rows lie in staged files that have the form of a table's own, and no null key. If it is written as it
 * is, to a table with those columns, a warehouse may link the files in place of copying them.
 */
export interface RowsInFiles extends Sql {
  /** `rest` is a query of the rows that are not in the files. */
  files: { keys: string[]; columns: Column[]; rest?: Sql };
}

export const inFiles = (rows: Sql, files: RowsInFiles['files']): RowsInFiles => ({ ...rows, files });
export const areInFiles = (rows: Sql): rows is RowsInFiles => 'files' in rows;

/** On whose behalf a warehouse is opened. */
export interface Session {
  job: string;
  runId: string;
  step: string;
  /** Whether it may still write the tables. A warehouse asks before each write: see `confirmLease`. */
  holdsLease?(): Promise<boolean>;
}

/** The error is not a permanent one, for which the commit would be undone under the feet of the new owner. */
export async function confirmLease({ holdsLease }: Session, beforeGivingUp?: () => Promise<void>): Promise<void> {
  if (!holdsLease || (await holdsLease())) return;
  await beforeGivingUp?.();
  throw new Unavailable('Another run has taken over these tables.');
}

/**
 * What an adapter can do besides the SQL that all of them run. Ask for one of these, and never for an engine's name.
 */
export interface Capabilities {
  /** It runs DuckDB's own SQL, with our macros and of any length. */
  runsDuckdbSql: boolean;
  /** A statement starts at once, so a quick look that may save work is worth a statement of its own. */
  startsAtOnce: boolean;
  /** It need not copy `RowsInFiles`. */
  keepsStagedFiles?: boolean;
}

/** Answers queries about staged files. */
export interface StagedReader {
  /** What a user's query is translated to. */
  readonly dialect: Dialect;
  readonly capabilities: Capabilities;
  /** Makes staged files readable in a query, at least until the step ends. */
  staged(dataset: Dataset): Promise<Sql>;
  /** For small results. */
  select(query: Sql): Promise<Row[]>;
  /**
   * Writes a result of any size as Parquet files somewhere below the dataset's folder, and gives their keys. With
   * `part`, an expression with whole values below `MAX_PARTS`, each file holds the rows of one value: see `partOf`.
   */
  export(query: Sql, dataset: Dataset, part?: Sql): Promise<string[]>;
}

/** What any step may do with the warehouse. None of it changes a table. */
export interface WarehouseReader extends StagedReader {
  /** The columns that the table has now; undefined if it does not exist. */
  columnsOf(table: Table): Promise<Column[] | undefined>;
  /** Throws if this warehouse cannot store such a table. */
  check(table: Table): void;
  /** The table's name in a query. */
  table(table: Table): Sql;
  /**
   * The columns and rows that a table had at a version; undefined if that is no longer kept. With `other`, it may leave
   * out rows that this other version has too, as long as it does so in both directions.
   */
  rowsAt(table: TableName, version: string, other?: string): Promise<VersionedRows | undefined>;
  /**
   * The given columns of the stored rows whose keys `keys` gives. It serves until the table is written or the step
   * ends.
   */
  rowsOfKeys(table: Table, key: string[], keys: Sql): Promise<Sql>;
  /** All rows, as one or more queries. Each has all rows of its keys, and is small enough to be sorted. */
  partsByKey(table: Table, key: string[]): Promise<Sql[]>;
  /**
   * The given columns of a query that will be read more than once. A warehouse that has no delay to a statement works
   * it out now, and any other each time. It serves until a table that it reads is written, or the step ends.
   */
  materialized(query: Sql, columns: Column[]): Promise<Sql>;
  /** DATABASE.TABLE of the Glue catalog. Throws if there is none. */
  foreignTable(name: string): Promise<ForeignTable>;
}

/**
 * What only a commit may do, through a `TableWriter`. Readers see each write whole or not at all, and making the same
 * write again changes nothing. A write gives the number of rows that it put in, or undefined if the engine won't tell.
 */
export interface WarehouseWriter {
  /**
   * Adds the rows, marked in the table's `run_id` column. `earlier` is how many rows this run has appended before. If
   * the table has more of the run's rows than that, this append has been made already, and nothing is added.
   */
  append(table: Table, query: Sql, earlier?: number): Promise<number | undefined>;
  /**
   * For a table without `run_id`: adds the rows, unless the table has more than `rowsBefore` and so has them already.
   */
  appendAfter(table: Table, query: Sql, rowsBefore: number): Promise<number | undefined>;
  /** Gives the table the given columns and the rows of the queries, whatever it had. They may read the table. */
  replace(table: Table, ...queries: Sql[]): Promise<number | undefined>;
  /**
   * Replaces all stored rows of each key that the query gives. The table has the given columns. The query may read it.
   * `replaced` lists those keys, and may list more, which are left without rows. A row with a null key is
   * left out, so the writer's count fails the commit.
   */
  upsert(table: Table, query: Sql, key: string[], replaced?: Sql): Promise<number | undefined>;
  /** Takes out the rows that meet a condition. It names their columns bare, and no subquery of it may refer to them. */
  remove(table: Table, condition: Sql): Promise<void>;
  /**
   * Gives the table these columns, if they only add to those that it has and no row need be written for that. Says
   * whether it did.
   */
  addColumnsInPlace(table: Table): Promise<boolean>;
}

/** A table's number of rows, as far as it is known without reading them. */
export interface TableSize {
  rows: number;
  /** Iceberg may go on counting deletes whose rows are gone with their file. */
  isEstimate?: boolean;
}

/** What only the platform does. */
export interface WarehouseAdmin {
  /** Creates the table if it does not exist. */
  ensure(table: Table): Promise<void>;
  /**
   * A warehouse that can do so holds back the writes that `write` makes, and then commits one version of each table, in
   * the order of their last writes. The step itself reads what it has written.
   */
  batch<T>(write: () => Promise<T>): Promise<T>;
  /** Lets the table be written again after another program has written it. */
  adopt(table: Table): Promise<void>;
  /** Names the table's present contents; null if it has never had any. */
  version(table: Table): Promise<string | null>;
  /** Whether the table has the rows of that version, and has at most been compacted since. */
  isAt(table: Table, version: string | null): Promise<boolean>;
  /** It takes no statement of Athena's. Undefined if it is not known. */
  size(table: Table): Promise<TableSize | undefined>;
  /**
   * Brings back the rows and columns of a version that was replaced within the retention period. Null empties the
   * table. If its columns depend on the data, it is then *blank*: users can still query it, but here it counts as not
   * existing.
   */
  restore(table: Table, version: string | null): Promise<void>;
  /** Compacts the table and frees the versions that are past the retention period. */
  maintain(table: Table): Promise<void>;
  /**
   * Makes a version of each query's rows, in files that no earlier version has, and returns their names. The last
   * becomes the table's contents. The others can only be read with `rowsAt`. The queries may read earlier versions.
   */
  rewrite(table: Table, queries: Sql[]): Promise<(string | null)[]>;
  /** The keys in the store of the table's files that none of these versions needs. They must come from `rewrite`. */
  filesBeyond(table: TableName, versions: string[]): Promise<string[]>;
  /** The keys in the store of the results that it has kept of anyone's queries. */
  queryResults(): Promise<string[]>;
  /** Forgets all that `staged` has made readable in this run. */
  dropStaged(): Promise<void>;
  close(): Promise<void>;
}

/** The tables, as one step of one run sees them. An adapter implements all three parts. */
export type Warehouse = WarehouseReader & WarehouseWriter & WarehouseAdmin;

/** Athena writes no more partitions in one statement. */
export const MAX_PARTS = 100;

/** Which part an exported file holds. */
export const partOf = (key: string) => Number(/\/millrace_part=(\d+)\/[^/]+$/.exec(key)?.[1]);

/** The number of a query's rows. */
export async function countIn(warehouse: StagedReader, query: Sql): Promise<number> {
  const [row] = await warehouse.select(countRows(query));
  return Number(row?.total);
}

/** False too if the table does not exist. */
export async function hasRows(warehouse: WarehouseReader, table: Table): Promise<boolean> {
  if (!(await warehouse.columnsOf(table))) return false;
  return (await warehouse.select(sql`SELECT 1 AS found FROM ${warehouse.table(table)} LIMIT 1`)).length > 0;
}
