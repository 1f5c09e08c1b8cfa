import { type Sql, sql } from '../../sql/index.ts';
import { COLON, SMALL_E, SPACE } from '../text/ascii.ts';
import type { Converter } from './converter.ts';
import { matches } from './text.ts';

export const ROUNDED =
  'it has an exponent, as when a spreadsheet has rounded a long number, so export the column as text';

/** Such as `4.41E+15`. An id that has passed through a floating-point number cannot be told from its neighbours. */
export function isRoundedId(text: Sql): Sql {
  const exponent = String.raw`\s*[1-9](?:[.,]\d+[eE]\+?|[eE]\+)(?:0?[7-9]|[1-9]\d)\s*`;
  return sql`
    CASE WHEN ${text} < ':' AND (contains(${text}, '.') OR contains(${text}, ',') OR contains(${text}, '+'))
      THEN ${matches(text, exponent)}
      ELSE false
    END`;
}

/** False only for bytes of which `isRoundedId` is false. */
export function mayBeRoundedId(bytes: Buffer, start: number, end: number): boolean {
  if ((bytes[start] ?? 0) >= COLON) return false;
  let mayEndInExponent = (bytes[end - 1] ?? 0) <= SPACE;
  for (let at = Math.max(start, end - 4); at < end - 1; at++)
    mayEndInExponent ||= ((bytes[at] ?? 0) | 0x20) === SMALL_E;
  return mayEndInExponent && /^\s*\d[\d.,]*e\+?\d+\s*$/i.test(bytes.toString('latin1', start, end));
}

/** For text that is no id, only a spreadsheet's own spelling counts. The first test is by far the quicker. */
export function isRoundedText(text: Sql): Sql {
  return sql`CASE WHEN ${text} < ':' AND contains(${text}, 'E+') THEN ${isRoundedId(text)} ELSE false END`;
}

/** Whether a text is a JSON object or list. A GUID in braces is neither. */
export function isNestedJson(text: Sql): Sql {
  return sql`CASE WHEN prefix(${text}, '{') OR prefix(${text}, '[') THEN json_valid(${text}) ELSE false END`;
}

export const textConverter: Converter = {
  value: (text) => sql`CASE WHEN ${isRoundedText(text)} THEN NULL ELSE ${text} END`,
  expected: `exact text: ${ROUNDED}`,
};

/** For text that identifies something. */
export const idConverter: Converter = {
  value: (text) => sql`CASE WHEN ${isRoundedId(text)} OR ${isNestedJson(text)} THEN NULL ELSE ${text} END`,
  expected: 'an exact id',
  causes: (text) => [
    { when: isRoundedId(text), value: ROUNDED },
    { when: isNestedJson(text), value: 'it is a JSON object or list, so map the key to a value inside it' },
  ],
};
