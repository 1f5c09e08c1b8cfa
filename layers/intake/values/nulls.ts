import type { Sql } from '../../sql/sql.ts';
import { join, sql } from '../../sql/sql.ts';
import type { IntakeSettings } from '../source.ts';
import type { Cause } from './converter.ts';
import { matches, trimmed } from './text.ts';

/** What database tools print for null. In a column of text these could be values, and so they stay. */
const NULL_WORDS = ['NULL', '(NULL)', '[NULL]', '<NULL>', '\\N'];
/** These may stand for null, or for a value that was lost. */
const DOUBTFUL_WORDS = String.raw`(?i)\s*(#?N/?A|NaN|NaT|None|nil|-+|\?|\.|0000-00-00.*)\s*`;

/** DuckDB would make a join of so long an IN list, and work its left side out for every row. */
const isAmong = (text: Sql, words: string[]) => sql`list_contains([${join(words)}], ${text})`;

/** Whether a text was meant as a value, but gave none. */
export function failsToConvert(text: Sql, value: Sql, settings: Pick<IntakeSettings, 'null'>): Sql {
  const isMeant =
    settings.null === ''
      ? sql`${trimmed(text)} IS NOT NULL`
      : sql`coalesce(NOT ${isAmong(sql`upper(${trimmed(text)})`, NULL_WORDS)}, false)`;
  return sql`CASE WHEN ${value} IS NULL AND ${text} IS NOT NULL THEN ${isMeant} ELSE false END`;
}

/** As the tools spell them. `Null` is a surname. */
const AS_SPELT = [...NULL_WORDS, 'null', '(null)', '[null]'];

export function isNullWord(text: Sql): Sql {
  return sql`CASE WHEN strlen(${text}) IN (2, 4, 6) THEN ${isAmong(text, AS_SPELT)} END`;
}

const twoBytesAt = (bytes: Buffer, at: number) => ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
const IS_OPENING = new Uint8Array(2 ** 16);
for (const word of AS_SPELT) IS_OPENING[twoBytesAt(Buffer.from(word), 0)] = 1;

/** The same for bytes. */
export function spellsNullWord(bytes: Buffer, start: number, end: number): boolean {
  if (end - start > 6 || !IS_OPENING[twoBytesAt(bytes, start)]) return false;
  return AS_SPELT.includes(bytes.toString('latin1', start, end));
}

export function nullCause(text: Sql): Cause {
  return { when: matches(text, DOUBTFUL_WORDS), value: 'if it stands for null, name it in the setting null (--null)' };
}
