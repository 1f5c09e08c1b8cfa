import { type Sql, sql } from '../../sql/index.ts';
import { matches, using } from './text.ts';

const PLAIN = String.raw`-?\d+(\.\d+)?`;
/** No double has an exponent of more digits. */
const NUMBER = String.raw`^(?:\+|(-))?(\d*)\.?(\d*)(?:[eE]([+-]?\d{1,3}))?$`;

/**
 * A number without an exponent or a bare point, as XML's decimals are written. No digit is lost. NULL for any other
 * text: JSON knows no thousands separators, so `3,125` is a mistake and not three thousand.
 */
export function plainDigits(text: Sql): Sql {
  const parts = sql`regexp_extract(${text}, ${NUMBER}, ['sign', 'whole', 'fraction', 'exponent'])`;
  const shifted = using('parts', parts, (part) => {
    const digits = sql`(${part}['whole'] || ${part}['fraction'])`;
    const point = sql`(strlen(${part}['whole']) + coalesce(TRY_CAST(${part}['exponent'] AS integer), 0))`;
    const number = sql`
      CASE WHEN ${digits} = '' THEN NULL
        WHEN ${point} <= 0 THEN '0.' || repeat('0', -${point}) || ${digits}
        WHEN ${point} >= strlen(${digits}) THEN ${digits} || repeat('0', ${point} - strlen(${digits}))
        ELSE left(${digits}, ${point}) || '.' || substr(${digits}, ${point} + 1)
      END`;
    return sql`${part}['sign'] || regexp_replace(${number}, '^0+(\\d)', '\\1')`;
  });
  return sql`CASE WHEN ${text} IS NULL OR ${matches(text, PLAIN)} THEN ${text} ELSE ${shifted} END`;
}
