import { join, type Sql, sql } from '../../sql/index.ts';
import type { IntakeSettings } from '../source.ts';
import type { Cause } from './converter.ts';
import { matches, trimmed } from './text.ts';

/** What database tools print for null, as they spell it. Among text these could be values. `Null` is a surname. */
export const NULL_WORDS = ['NULL', 'null', '(NULL)', '(null)', '[NULL]', '[null]', '<NULL>'];

/** In a column that cannot hold text, these are null in any letter case. */
const UPPER_CASE_NULLS = [...new Set(NULL_WORDS.map((word) => word.toUpperCase())), '\\N'];
/** These may stand for null, or for a value that was lost. */
const DOUBTFUL_WORDS = String.raw`(?i)\s*(#?N/?A|NaN|NaT|None|nil|-+|\?|\.|0000-00-00.*)\s*`;

/** DuckDB would make a join of so long an IN list or of `list_contains`, and work its left side out for every row. */
export const isAmong = (text: Sql, words: string[]) => sql`(list_position([${join(words)}], ${text}) IS NOT NULL)`;

/** Whether a text was meant as a value, but gave none. */
export function failsToConvert(text: Sql, value: Sql, settings: Pick<IntakeSettings, 'null'>): Sql {
  const isNullWord = settings.null !== '' && isAmong(sql`upper(${trimmed(text)})`, UPPER_CASE_NULLS);
  const isMeant = sql`${trimmed(text)} IS NOT NULL AND NOT ${isNullWord}`;
  return sql`CASE WHEN ${value} IS NULL AND ${text} IS NOT NULL THEN ${isMeant} ELSE false END`;
}

const twoBytesAt = (bytes: Buffer, at: number) => ((bytes[at] ?? 0) << 8) | (bytes[at + 1] ?? 0);
const IS_OPENING = new Uint8Array(2 ** 16);
for (const word of NULL_WORDS) IS_OPENING[twoBytesAt(Buffer.from(word), 0)] = 1;

/** Which of `NULL_WORDS` the bytes spell; -1 if none. */
export function nullWordAt(bytes: Buffer, start: number, end: number): number {
  if (end - start > 6 || !IS_OPENING[twoBytesAt(bytes, start)]) return -1;
  return NULL_WORDS.indexOf(bytes.toString('latin1', start, end));
}

export function nullCause(text: Sql): Cause {
  return { when: matches(text, DOUBTFUL_WORDS), value: 'if it stands for null, name it in the setting null (--null)' };
}
