import type { Sql } from '../../sql/sql.ts';
import { sql } from '../../sql/sql.ts';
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

/** For text that identifies something. */
export const idConverter: Converter = {
  value: (text) => sql`CASE WHEN ${isRoundedId(text)} THEN NULL ELSE ${text} END`,
  expected: `an exact id: ${ROUNDED}`,
};
