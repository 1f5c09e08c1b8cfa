import { firstOf, type Sql, sql } from '../../sql/sql.ts';
import type { IntakeSettings } from '../source.ts';
import { Spelling } from './spellings.ts';
import { matches, trimmed, using } from './text.ts';

type DateOrder = IntakeSettings['dateOrder'];

const dateFormats = (order: DateOrder) => [
  { pattern: String.raw`\d{4}-\d\d?-\d\d?`, format: '%Y-%m-%d' },
  { pattern: String.raw`\d{4}/\d\d?/\d\d?`, format: '%Y/%m/%d' },
  { pattern: String.raw`\d{8}`, format: '%Y%m%d' },
  { pattern: String.raw`\d\d?-[A-Za-z]{3}-\d{4}`, format: '%d-%b-%Y' },
  { pattern: String.raw`\d\d? [A-Za-z]{3} \d{4}`, format: '%d %b %Y' },
  { pattern: String.raw`\d\d? [A-Za-z]{4,9} \d{4}`, format: '%d %B %Y' },
  { pattern: String.raw`[A-Za-z]{3} \d\d?, \d{4}`, format: '%b %d, %Y' },
  { pattern: String.raw`[A-Za-z]{4,9} \d\d?, \d{4}`, format: '%B %d, %Y' },
  { pattern: String.raw`\d\d?\.\d\d?\.\d{4}`, format: '%d.%m.%Y' },
  { pattern: String.raw`\d\d?/\d\d?/\d{4}`, format: order === 'month-first' ? '%m/%d/%Y' : '%d/%m/%Y' },
];

const ISO_DATE = String.raw`[1-9]\d{3}-\d\d-\d\d`;
const ISO_TIMESTAMP = String.raw`${ISO_DATE}[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?`;
const TIME = String.raw`([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?\s*([AP]M)?`;
const OFFSET = String.raw`(?:Z|UTC|GMT|([+-])(0\d|1[0-8])(?::?([0-5]\d))?)`;
const DATE_AND_TIME = String.raw`(?i)^(\S+?|\w+ \w+,? \d{4})(?:(?:T|\s+)${TIME}\s*${OFFSET}?)?$`;

function withParts(text: Sql, body: (parts: Sql) => Sql): Sql {
  const names = sql`['day', 'hour', 'minute', 'second', 'fraction', 'half', 'sign', 'offset_hour', 'offset_minute']`;
  return using('parts', sql`regexp_extract(${trimmed(text)}, ${DATE_AND_TIME}, ${names})`, body);
}

function dayOf(parts: Sql, order: DateOrder): Sql {
  const day = sql`${parts}['day']`;
  const parsed = firstOf(
    dateFormats(order).map(({ pattern, format }) => ({
      when: matches(day, pattern),
      value: sql`CAST(try_strptime(${day}, ${format}) AS date)`,
    })),
  );
  return using('day', parsed, (date) => sql`CASE WHEN year(${date}) >= 1 THEN ${date} END`);
}

/** NULL if the text is no date. A time after it is ignored, as in Spark. */
export function toDate(text: Sql, order: DateOrder): Sql {
  return sql`
    CASE WHEN ${text} IS NULL THEN NULL WHEN ${matches(text, ISO_DATE)} THEN TRY_CAST(${text} AS date)
      ELSE ${withParts(text, (parts) => dayOf(parts, order))} END`;
}

/** In UTC; NULL if the text is no timestamp. Digits past the microsecond are cut, as in Spark. */
export function toTimestamp(text: Sql, order: DateOrder): Sql {
  const general = withParts(text, (parts) => {
    const number = (part: string) => sql`CAST('0' || ${parts}[${part}] AS bigint)`;
    const hour = sql`
      CASE upper(${parts}['half']) WHEN '' THEN ${number('hour')}
        WHEN 'AM' THEN CASE WHEN ${number('hour')} <= 12 THEN ${number('hour')} % 12 END
        ELSE ${number('hour')} % 12 + 12 END`;
    const sign = sql`CASE ${parts}['sign'] WHEN '-' THEN -1 ELSE 1 END`;
    const offset = sql`${sign} * (${number('offset_hour')} * 60 + ${number('offset_minute')})`;
    const seconds = sql`(${hour} * 60 + ${number('minute')} - ${offset}) * 60 + ${number('second')}`;
    const micros = sql`CAST(rpad(${parts}['fraction'], 6, '0') AS bigint)`;
    return sql`${dayOf(parts, order)} + to_microseconds((${seconds}) * 1000000 + ${micros})`;
  });
  return sql`
    CASE WHEN ${text} IS NULL THEN NULL WHEN ${matches(text, `${ISO_TIMESTAMP}Z?`)} THEN TRY_CAST(${text} AS timestamp)
      WHEN ${matches(text, String.raw`${ISO_TIMESTAMP}[+-](0\d|1[0-5]):[0-5]\d`)}
        THEN make_timestamp(epoch_us(TRY_CAST(${text} AS timestamptz)))
      ELSE ${general} END`;
}

export function dateSpellings(text: Sql, order: DateOrder): Sql {
  const day = sql`regexp_extract(${text}, ${String.raw`^\s*(\d\d?/\d\d?/\d{4})`}, 1)`;
  const readings = sql`[try_strptime(${day}, '%m/%d/%Y'), try_strptime(${day}, '%d/%m/%Y')]`;
  const [own, other] = order === 'month-first' ? [1, 2] : [2, 1];
  const bits = using('readings', readings, (as) => {
    return sql`
      CASE WHEN ${as}[${own}] <> ${as}[${other}] THEN ${Spelling.ambiguousDate}
        WHEN ${as}[${own}] IS NULL AND ${as}[${other}] IS NOT NULL THEN ${Spelling.contraryDate} ELSE 0 END`;
  });
  return sql`CASE WHEN contains(${text}, '/') THEN ${bits} ELSE 0 END`;
}
