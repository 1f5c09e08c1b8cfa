import type { Sql } from '../../sql/index.ts';

/** How text becomes a value, in DuckDB's SQL. */
export interface Converter {
  /** NULL if the text is blank or does not convert. */
  value(text: Sql): Sql;
  /** Completes "… is not". */
  expected: string;
  /** Likely reasons why a text does not convert, each with the setting that settles it, if there is one. */
  causes?(text: Sql): Cause[];
  /** The bits of the clues that a cell gives to its source's conventions. */
  clues?(text: Sql, value: Sql): Sql;
  /** The currency sign of an amount; NULL if it has none. */
  currency?(text: Sql): Sql;
}

/** A case for `firstOf`. Its text holds nothing of the value. */
export interface Cause {
  when: Sql;
  value: string;
}
