import type { TypeName } from './ast.ts';

/* The statements of a pipeline. `at` is an offset in the statement's text. */

/** A query or an expression, as it was written. */
export interface Snippet {
  text: string;
  at: number;
}

/** All columns but these, or only these. */
export interface ColumnChoice {
  isExcept: boolean;
  names: string[];
}

/** The clauses of AUTO CDC. The conditions and the sequence are Spark SQL. */
export interface Changes {
  /** All its clauses, from FROM on. */
  written: string;
  source: Snippet;
  keys: string[];
  where?: string;
  ignoresNulls?: boolean;
  deleteWhen?: string;
  truncateWhen?: string;
  sequence: string;
  columns?: ColumnChoice;
  scdType: 1 | 2;
  tracked?: ColumnChoice;
}

export type FlowBody = { isOnce: boolean } & ({ query: Snippet } | { changes: Changes });

export interface DatasetStatement {
  kind: 'dataset';
  at: number;
  form: 'streaming table' | 'materialized view' | 'view' | 'temporary view';
  name: string[];
  columns: { name: string; type: TypeName | null; isRequired: boolean; at: number }[];
  expectations: { name: string; condition: Snippet; onFailure: 'warn' | 'reject' | 'fail' }[];
  properties: { key: string; value: string; at: number }[];
  comment?: string;
  flow: FlowBody | null;
}

export interface FlowStatement {
  kind: 'flow';
  at: number;
  /** The older APPLY CHANGES has none. */
  name?: string;
  target: string[];
  flow: FlowBody;
}

export type Statement =
  DatasetStatement | FlowStatement | { kind: 'use'; at: number; isCatalog: boolean; name: string[] };
