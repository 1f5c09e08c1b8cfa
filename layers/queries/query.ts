import type { Table } from '../core/tables/table.ts';
import type { ChunkList } from '../core/workflow/checkpoints.ts';
import { type GraphNode, type NodeAddress, tableAddress } from '../core/workflow/graph.ts';
import type { Run } from '../core/workflow/run.ts';
import type { Step } from '../core/workflow/step.ts';
import type { Chunk, RowFile } from '../intake/chunk.ts';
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
  /** Set for a pipeline's query, which may also read streams and files: the file that it stands in. */
  pipelineFile?: string;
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

/** A part of the rows that queries read. */
export type Slice = Chunk | RowFile;

/** Queries that can run side by side. Those of a later round may read their results. */
export interface QueryRound<Settings> {
  round: number;
  /** The step that lists what they read. */
  slices: ChunkList<Slice>;
  queries(run: Run<Settings>): Promise<Query[]>;
  /** If it says no, they are neither checked nor run. */
  hasQueries?(run: Run<Settings>): Promise<boolean>;
  /** For DuckDB: the views of the nth query, with the rows of these slices only. */
  views(run: Run<Settings>, slices: Slice[], number: number): Promise<SourceView[]>;
  /** See `Queries.runOn`. */
  readsRawRecords: boolean;
  /** The user's checks apply to their results. */
  checksResults: boolean;
}

export const isChunk = (slice: Slice) => 'parts' in slice;

/** How a message names a query. */
export const titleOfQuery = ({ pipelineFile }: Pick<Query, 'pipelineFile'>, table: string) =>
  `The query for ${table}${pipelineFile ? ` in ${pipelineFile}` : ''}`;

export const graphNodeOf = ({ table, text, upsert }: Query, reads: NodeAddress[]): GraphNode => ({
  ...tableAddress(table),
  reads,
  queries: [text],
  isOverwritten: !upsert,
});

/** The name of a result's nth column while it is staged, because any name is the user's to choose. */
export const stagedName = (position: number) => `column_${position}`;
