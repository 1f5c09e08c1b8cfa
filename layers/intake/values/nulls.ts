import type { Sql } from '../../sql/sql.ts';
import { join, sql } from '../../sql/sql.ts';
import type { IntakeSettings } from '../source.ts';
import type { Cause } from './converter.ts';
import { matches, trimmed } from './text.ts';

/** What database tools print for null. In a column of text these could be values, and so they stay. */
const NULL_WORDS = ['NULL', '(NULL)', '[NULL]', '<NULL>', '\\N'];
/** These may stand for null, or for a value that was lost. */
const DOUBTFUL_WORDS = String.raw`(?i)\s*(#?N/?A|NaN|NaT|None|nil|-+|\?|\.|0000-00-00.*)\s*`;

/** Whether a text that did not convert was meant as a value. */
export function isMeantAsValue(text: Sql, settings: Pick<IntakeSettings, 'null'>): Sql {
  if (settings.null === '') return sql`${trimmed(text)} IS NOT NULL`;
  return sql`coalesce(upper(${trimmed(text)}) NOT IN (${join(NULL_WORDS)}), false)`;
}

/** As the tools spell them. `Null` is a surname. */
export const isNullWord = (text: Sql) => sql`${text} IN (${join([...NULL_WORDS, 'null', '(null)', '[null]'])})`;

export function nullCause(text: Sql): Cause {
  return { when: matches(text, DOUBTFUL_WORDS), value: 'if it stands for null, name it in the setting null (--null)' };
}
