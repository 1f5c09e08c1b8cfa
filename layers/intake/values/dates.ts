import { firstOf, join, type Sql, sql } from '../../sql/index.ts';
import { ambiguityOf, bitOf, proofOf } from '../conventions/clues.ts';
import type { IntakeSettings } from '../source.ts';
import type { Cause } from './converter.ts';
import { dayFormats, SHORT_YEAR_DAY, TIME_RESPELLINGS } from './date-spellings.ts';
import { matches, respelt, trimmed, using } from './text.ts';

/** How dates are read where they could be read in two ways. */
export interface DateFormat extends Pick<IntakeSettings, 'dateOrder' | 'century'> {
  /** The zone of a time without an offset, unless that is UTC. */
  timeZone?: string;
}

const ISO_DATE = String.raw`[1-9]\d{3}-\d\d-\d\d`;
const ISO_TIMESTAMP = String.raw`${ISO_DATE}[T ]([01]\d|2[0-3]):\d\d:\d\d(\.\d{1,6})?`;
const ISO_OFFSET = String.raw`[+-](0\d|1[0-5]):[0-5]\d`;
const TIME = String.raw`([01]?\d|2[0-3]):([0-5]\d)(?::([0-5]\d)(?:[.,](\d{1,9}))?)?\s*([AP]M)?`;
const OFFSET = String.raw`(Z|UTC|GMT|([+-])(0\d|1[0-8])(?::?([0-5]\d))?)`;
const DATE_AND_TIME = String.raw`(?i)^(\S+?|\w+ +\w+,? \d\d(?:\d\d)?)(?:(?:T|,?\s+)${TIME}\s*${OFFSET}?)?$`;

function withParts(text: Sql, body: (parts: Sql) => Sql): Sql {
  const names = sql`
    ['day', 'hour', 'minute', 'second', 'fraction', 'half', 'zone', 'sign', 'offset_hour', 'offset_minute']`;
  const usual = using('given', trimmed(text), (given) => respelt(given, TIME_RESPELLINGS));
  return using('parts', sql`regexp_extract(${usual}, ${DATE_AND_TIME}, ${names})`, body);
}

function withFullYear(day: Sql, century: number | undefined): Sql {
  if (century === undefined) return day;
  const year = sql`${century} + (CAST(right(${day}, 2) AS integer) + 10000 - ${century}) % 100`;
  return sql`CASE WHEN ${matches(day, SHORT_YEAR_DAY)} THEN concat(left(${day}, -2), ${year}) ELSE ${day} END`;
}

function dayOf(parts: Sql, { dateOrder, century }: DateFormat): Sql {
  const parsed = using('day', withFullYear(sql`${parts}['day']`, century), (day) =>
    firstOf(
      dayFormats(dateOrder).map(({ pattern, formats }) => ({
        when: matches(day, pattern),
        value: sql`CAST(try_strptime(${day}, [${join(formats)}]) AS date)`,
      })),
    ),
  );
  return using('date', parsed, (date) => sql`CASE WHEN year(${date}) >= 1 THEN ${date} END`);
}

/** NULL if the text is no date. A time after it is ignored, as in Spark. */
export function toDate(text: Sql, format: DateFormat): Sql {
  return sql`
    CASE WHEN ${text} IS NULL THEN NULL WHEN ${matches(text, ISO_DATE)} THEN TRY_CAST(${text} AS date)
      ELSE ${withParts(text, (parts) => dayOf(parts, format))} END`;
}

/** In UTC; NULL if the text is no timestamp. Digits past the microsecond are cut, as in Spark. */
export function toTimestamp(text: Sql, format: DateFormat): Sql {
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
    const time = sql`${dayOf(parts, format)} + to_microseconds((${seconds}) * 1000000 + ${micros})`;
    const { timeZone } = format;
    if (!timeZone) return time;
    return using('time', time, (local) => sql`if(${parts}['zone'] = '', ${fromLocalTime(local, timeZone)}, ${local})`);
  });
  const isUtc = matches(text, ISO_TIMESTAMP + (format.timeZone ? 'Z' : 'Z?'));
  return sql`
    CASE WHEN ${text} IS NULL THEN NULL WHEN ${isUtc} THEN TRY_CAST(${text} AS timestamp)
      WHEN ${matches(text, ISO_TIMESTAMP + ISO_OFFSET)} THEN ${withOffset(text)}
      ELSE ${general} END`;
}

const withOffset = (text: Sql) => sql`make_timestamp(epoch_us(TRY_CAST(${text} AS timestamptz)))`;

/** As in Java: a time that occurs twice is the earlier one, and a time that the clocks skip moves forward. */
function fromLocalTime(local: Sql, zone: string): Sql {
  const offsetAt = (micros: Sql) => sql`(epoch_us(timezone(${zone}, make_timestamptz(${micros}))) - (${micros}))`;
  return using('micros', sql`epoch_us(${local})`, (micros) => {
    const byOffsetOf = (days: number) => sql`${micros} - ${offsetAt(sql`${micros} + ${days * 86_400_000_000}`)}`;
    return using('instants', sql`[${byOffsetOf(-1)}, ${byOffsetOf(1)}]`, (instants) => {
      const fits = (n: number) => sql`${instants}[${n}] + ${offsetAt(sql`${instants}[${n}]`)} = ${micros}`;
      return sql`make_timestamp(${instants}[if(NOT ${fits(1)} AND ${fits(2)}, 2, 1)])`;
    });
  });
}

/** What a text shows of the order of day and month. */
export function dateClues(text: Sql, { century }: DateFormat): Sql {
  const year = century === undefined ? String.raw`\d{4}` : String.raw`\d\d(?:\d\d)?`;
  const numberedDay = String.raw`(?:^|[^\w/-])(\d\d?(?:/\d\d?/${year}|-\d\d?-\d{4}))`;
  const bits = using('day', sql`regexp_extract(${text}, ${numberedDay}, 1)`, (day) => {
    const slashed = withFullYear(sql`replace(${day}, '-', '/')`, century);
    const readings = sql`[try_strptime(${slashed}, '%m/%d/%Y'), try_strptime(${slashed}, '%d/%m/%Y')]`;
    return using(
      'readings',
      readings,
      (as) => sql`
        CASE
          WHEN ${as}[1] <> ${as}[2] THEN ${bitOf(ambiguityOf('dateOrder', 'day-first'))}
          WHEN ${as}[2] IS NULL AND ${as}[1] IS NOT NULL THEN ${bitOf(proofOf('dateOrder', 'month-first'))}
          WHEN ${as}[1] IS NULL AND ${as}[2] IS NOT NULL THEN ${bitOf(proofOf('dateOrder', 'day-first'))}
          ELSE 0
        END`,
    );
  });
  const mayBeNumbered = sql`contains(${text}, '/') OR ${text} < '1' OR instr(${text}, '-') NOT IN (0, 5)`;
  return sql`CASE WHEN ${mayBeNumbered} THEN ${bits} ELSE 0 END`;
}

export function dateCauses(text: Sql, format: DateFormat): Cause[] {
  const shortYear = {
    when: matches(
      withParts(text, (parts) => sql`${parts}['day']`),
      SHORT_YEAR_DAY,
    ),
    value: 'it has a two-digit year, which needs the setting century (--century)',
  };
  const isDayFirst = String.raw`\s*(1[3-9]|2\d|3[01])[/-](0?[1-9]|1[0-2])[/-].*`;
  const isMonthFirst = String.raw`\s*(0?[1-9]|1[0-2])[/-](1[3-9]|2\d|3[01])[/-].*`;
  return [
    ...(format.century === undefined ? [shortYear] : []),
    {
      when: matches(text, format.dateOrder === 'day-first' ? isMonthFirst : isDayFirst),
      value: 'its day and month are in the other order than the setting dateOrder says (--date-order)',
    },
    {
      when: matches(text, String.raw`\s*\d{5}([.,]\d+)?\s*`),
      value: "it looks like a spreadsheet's day number, so save the column as dates",
    },
    {
      when: matches(text, String.raw`\s*\d{9,19}(\.\d+)?\s*`),
      value: "it looks like a time counted from 1970, which needs a conversion such as scd2's epoch_to_timestamp_ms",
    },
  ];
}
