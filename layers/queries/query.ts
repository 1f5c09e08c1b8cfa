import type { Table } from '../core/tables/table.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Step } from '../core/workflow/step.ts';
import type { Chunk } from '../intake/chunk.ts';
import type { View } from '../spark-sql/translate.ts';

/** How rows replace stored ones. */
export interface UpsertKey {
  key: string[];
  /** The column that says which row is newer. Without it, the row that is loaded last is. */
  watermark?: string;
}

/** A Spark SQL query of the user's, and the table that it fills. */
export interface Query {
  /** Its columns may be empty. They are then those of the result. */
  table: Table;
  text: string;
  /** It has the meaning that Spark 4 gives it with ANSI mode on. */
  ansi?: boolean;
  /** By the name of a result column, in lower case. */
  casts?: [column: string, type: 'timestamp' | 'double' | 'int'][];
  /** Missing if the result overwrites the table. */
  upsert?: UpsertKey;
}

/** A view, and the source whose chunks give its rows. */
export type SourceView = View & { source: string };

/** A job's queries, and what they read. */
export interface Queries<Settings> {
  list(settings: Settings): Query[];
  /** Steps that work out what `views` needs. */
  before?: Step<Settings>[];
  /**
   * Queries on `raw records` run before validation: the user's checks apply to their results, and a bad row rejects its
   * record. Queries on `validated rows` run after it, on typed columns.
   */
  runOn: 'raw records' | 'validated rows';
  /** For DuckDB: every view, with the rows of these chunks only. */
  views(run: Run<Settings>, chunks: Chunk[]): Promise<SourceView[]>;
}

/** The name of a result's nth column while it is staged, because any name is the user's to choose. */
export const stagedName = (position: number) => `column_${position}`;
