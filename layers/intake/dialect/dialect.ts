/**
 * How a quote or a separator is written inside a value:
 * - `doubled`: as `""` inside quotes. A backslash is text. This is standard CSV.
 * - `backslash`: as `\"` and `\\` inside quotes. Spark writes this.
 * - `copy`: as `\t`, `\n` and `\\`, with no quotes. PostgreSQL's COPY and MySQL write this.
 */
export type Escape = 'doubled' | 'backslash' | 'copy';

/** How the rows of a delimited file are split into values. */
export interface Splitting {
  separator: string;
  /** Quotes are text, and enclose nothing. */
  ignoresQuotes?: boolean;
  /** The default is `doubled`. */
  escape?: Escape;
  /** White space around an unquoted value is no part of it. */
  padded?: boolean;
  /** As the setting `null`. */
  nullMark?: string;
  /** A row whose fields are all empty is a row of nulls, and not a blank line. */
  keepsEmptyRows?: boolean;
}

export const HIVE_SEPARATOR = '\x01';
