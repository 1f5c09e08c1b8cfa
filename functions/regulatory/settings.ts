import type { JobSettings } from '../../layers/job/index.ts';
import type { OracleOptions } from '../../layers/options/index.ts';
import type { Column, ScalarType } from '../../layers/sql/index.ts';

export interface DefinedColumn {
  name: string;
  type: ScalarType;
  /**
   * A column is `staged` if a report, a key or a reference reads it, and `checked` if only a rule on its row does. Any
   * other is only `measured` for nulls, so it may be absent and may hold anything.
   */
  use: 'staged' | 'checked' | 'measured';
  notNull?: boolean;
  optional?: boolean;
}

export interface DefinedTable {
  name: string;
  /** Never null and never repeated. */
  key: string[];
  columns: DefinedColumn[];
  /** Each column holds keys of the other table. A row that finds none is bad, unless the reference `onlyWarns`. */
  references: { column: string; table: string; onlyWarns?: boolean }[];
}

/** The run counts the rows that do not meet it. */
export interface Expectation {
  table: string;
  expect: string;
  message: string;
}

export interface Report {
  name: string;
  query: string;
  columns: Column[];
  mayBeEmpty?: boolean;
  ansi?: boolean;
}

/** A definition that has been checked, with its queries' text. Its names are spelt as their tables declare them. */
export interface Definition {
  tables: DefinedTable[];
  warnings: Expectation[];
  reports: Report[];
}

export interface RegulatorySettings extends JobSettings {
  oracle?: OracleOptions;
  definition: Definition;
}
