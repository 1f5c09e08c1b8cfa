import type { Sql } from '../../sql/sql.ts';

/** How text becomes a value, in DuckDB's SQL. */
export interface Converter {
  /** NULL if the text is blank or does not convert. */
  value(text: Sql): Sql;
  /** Completes "… is not". */
  expected: string;
  /** Likely reasons why a text does not convert, each with the setting that settles it, if there is one. */
  causes?(text: Sql): Cause[];
  spellings?(text: Sql): Sql;
  /** The currency sign of an amount; NULL if it has none. */
  currency?(text: Sql): Sql;
  plain?: PlainSpelling;
}

/** The usual way to write a type. Its SQL is much quicker to plan and to run than that for all spellings. */
export interface PlainSpelling {
  /** True only for a text that has no currency sign, and could not be read in another way. */
  holds(text: Sql): Sql;
  /** For such a text, these give what the converter's own would. */
  value(text: Sql): Sql;
  spellings?(text: Sql): Sql;
}

/** A case for `firstOf`. Its text holds nothing of the value. */
export interface Cause {
  when: Sql;
  value: string;
}
