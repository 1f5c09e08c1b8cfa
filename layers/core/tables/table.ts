import type { Column } from '../../sql/index.ts';

/** A table of the warehouse, as a job declares it. Names are in lower case. */
export interface Table {
  /** Missing for the warehouse's own. */
  schema?: string;
  name: string;
  /** Empty if they depend on the data. Such a table is made by its first `replace`. */
  columns: Column[];
  /** Each run replaces all its rows, so its stored columns need not fit the declared ones. */
  isOverwritten?: boolean;
  /** Set if it holds what a topic's consumers were last sent: the key of their events. */
  publishedBy?: string;
  /** No load writes it, and no rollback takes it back. */
  outlastsRollback?: boolean;
}

/** The staged tables that show what a run publishes: all rows of `inserts`, and those of `outcomes` with `is_sent`. */
export const SENT_ROWS = { inserts: 'inserts', outcomes: 'outcomes' };

/** A table's name, without its columns. */
export type TableName = Pick<Table, 'schema' | 'name'>;

export const fullName = ({ schema, name }: TableName) => (schema ? `${schema}.${name}` : name);

/** A folder of Parquet files in the object store. */
export interface Dataset extends Table {
  folder: string;
}

/** By a table's full name. Null is a table that has never had contents. */
export type Versions = Record<string, string | null>;

export const VERSION_RETENTION_DAYS = 7;

/** A version that was replaced before this moment may be dropped. Both are in milliseconds since the epoch. */
export const retentionStart = (now = Date.now()) => now - VERSION_RETENTION_DAYS * 86_400_000;

/** The id under which the ledger says what last went into a table. */
export const tableLoadId = (table: TableName) => `table ${fullName(table)}`;
