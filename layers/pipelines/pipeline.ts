import { groupedBy } from '../base/groups.ts';
import type { TableName } from '../core/tables/table.ts';
import { fullName } from '../core/tables/table.ts';
import type { FileSource } from '../inference/files/file-source.ts';
import type { Glob } from '../intake/globs.ts';
import type { JobSettings } from '../intake/steps/job-input.ts';
import type { Changes } from '../spark-sql/syntax/statements.ts';
import type { Type } from '../spark-sql/types.ts';

/* A pipeline as a graph. It is worked out from the SQL alone, and is stored with a run's settings. */

/** Where something is written. The file's path starts at the pipeline's own file or folder. */
export interface Place {
  file: string;
  line: number;
}

/** What a name or a call in a query's FROM stands for. */
export type Target =
  /** One of the pipeline's own, by its full name. */
  | { kind: 'table'; name: string }
  | { kind: 'view'; node: number }
  | { kind: 'files'; source: string }
  /** A table of another job or pipeline. */
  | { kind: 'outside'; table: TableName }
  | { kind: 'glue'; name: string };

/** `reference` is its name for the translator. */
export type Input = Target & { reference: string; isStream: boolean };

/** A column of a dataset's own list. Without a type, it only names one of the query's. */
export interface DeclaredColumn {
  name: string;
  type?: Type;
}

/**
 * One query: a flow's or a view's. A view that reads a stream has a node for each flow that reads it, because each flow
 * has a position of its own.
 */
export interface QueryNode extends Place {
  /** The table or the view that it is for. */
  dataset: string;
  text: string;
  ansi: boolean;
  inputs: Input[];
  columns: DeclaredColumn[];
  /** From 1. It reads only the results of earlier rounds. */
  round: number;
  readsClock: boolean;
  /** Its text has a parameter that is not given, so its types cannot be checked. */
  isIncomplete?: boolean;
}

/** One of the ways in which a table gets rows. */
export interface Flow {
  name: string;
  node: number;
  isOnce: boolean;
  /** Set for AUTO CDC. The node's query then also gives `CHANGE_COLUMNS`. */
  changes?: Omit<Changes, 'source' | 'written'>;
  /** The clauses of AUTO CDC as the user wrote them. */
  written?: string;
}

export const CHANGE_COLUMNS = {
  sequence: 'millrace_sequence',
  deletes: 'millrace_deletes',
  truncates: 'millrace_truncates',
};

/** A dataset that is stored. */
export interface PipelineTable extends TableName, Place {
  /** A streaming table is overwritten if its query groups a stream. */
  mode: 'overwrite' | 'append' | 'history';
  isStreaming: boolean;
  flows: Flow[];
  columns: DeclaredColumn[];
  /** `pipelines.reset.allowed` is false. */
  isProtected: boolean;
  comment?: string;
  /** That of its last flow. */
  round: number;
}

/** Files that one query reads. */
export interface PipelineSource extends FileSource, Glob, Place {
  /** Set if the ledger lists its files: the table and the flow that load them. */
  loadedBy?: { table: string; flow: string };
  /** Only its new files are read. */
  isStream: boolean;
  /** A loaded file that has changed is loaded as new rows. */
  allowsOverwrites?: boolean;
  /** Its query reads `_metadata`, so a file that is only saved again changes the result. */
  readsMetadata?: boolean;
}

/** Each table and each node comes after all that it reads. */
export interface Pipeline {
  name: string;
  tables: PipelineTable[];
  nodes: QueryNode[];
  sources: PipelineSource[];
}

export interface PipelineSettings extends JobSettings {
  pipeline: Pipeline;
  /** By full name. Only these tables are brought up to date, and those after them. */
  refresh?: string[];
  /** These are also emptied first. */
  fullRefresh?: string[];
  fullRefreshAll?: boolean;
}

export function nodeOf({ nodes }: Pick<Pipeline, 'nodes'>, number: number): QueryNode {
  const node = nodes[number];
  if (!node) throw new TypeError(`The pipeline has no query ${number}.`);
  return node;
}

/** The numbers of a flow's own node and of the views that it reads, at any depth, in the order in which they run. */
export function nodesOfFlow(pipeline: Pick<Pipeline, 'nodes'>, { node }: Flow): number[] {
  const found = new Set([node]);
  for (const number of found)
    for (const input of nodeOf(pipeline, number).inputs) if (input.kind === 'view') found.add(input.node);
  return [...found].sort((a, b) => a - b);
}

/** The tables and files that a flow reads, itself or through views. */
export function inputsOfFlow(pipeline: Pick<Pipeline, 'nodes'>, flow: Flow): Input[] {
  return nodesOfFlow(pipeline, flow).flatMap((n) => nodeOf(pipeline, n).inputs.filter(({ kind }) => kind !== 'view'));
}

export function sourceOf({ sources }: Pipeline, name: string): PipelineSource {
  const source = sources.find((each) => each.name === name);
  if (!source) throw new TypeError(`The pipeline has no source ${name}.`);
  return source;
}

/** The tables of other jobs that a pipeline reads, each with the first query that does. */
export function outsideTablesOf({ nodes }: Pipeline): { table: TableName; node: QueryNode }[] {
  const all = nodes.flatMap((node) =>
    node.inputs.flatMap((input) => (input.kind === 'outside' ? { table: input.table, node } : [])),
  );
  return groupedBy(all, ({ table }) => fullName(table)).flatMap((group) => group.slice(0, 1));
}

export const placeInWords = ({ file, line }: Place) => `${file}, line ${line}`;
