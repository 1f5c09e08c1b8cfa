import { castTo, epochSeconds } from '../casts/cast.ts';
import { formatted, parsed } from '../date-patterns.ts';
import { MICROS_IN, MONTHS_IN } from '../intervals.ts';
import { tokensOf } from '../java/date-parser.ts';
import { Refusal, refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { fromUtc } from '../scripts/times.ts';
import { decimal, isDecimal, isIntegral, isInterval, isNested, isTime } from '../types.ts';
import { athena, constantOf, duck, literal, type Pieces, typed, type Value } from '../value.ts';
import { common, fn, inAnsi, lenient, raw, strictInAnsi } from './definition.ts';
import { partOfInterval } from './intervals.ts';

const DATE_PARTS = {
  'year y years yr yrs': 'year($1)',
  yearofweek: 'isoyear($1)',
  'quarter qtr': 'quarter($1)',
  'month mon mons months': 'month($1)',
  'week w weeks': 'week($1)',
  'day d days': 'day($1)',
  'dayofweek dow': 'dayofweek($1) + 1',
  'dayofweek_iso dow_iso': 'isodow($1)',
  doy: 'dayofyear($1)',
};
const TIME_PARTS = { 'hour h hours hr hrs': 'hour($1)', 'minute m min mins minutes': 'minute($1)' };

const lookUp = (table: Record<string, string>, unit: Value) =>
  Object.entries(table).find(([names]) => names.split(' ').includes(constantOf(unit).toLowerCase()))?.[1];

const INTERVAL_PARTS = {
  'year y years yr yrs': 'year',
  'month mon mons months': 'month',
  'day d days': 'day',
  'hour h hours hr hrs': 'hour',
  'minute m min mins minutes': 'minute',
  'second s sec seconds secs': 'second',
};

function datePart(unit: Value, source: Value): Value {
  if (isInterval(source.type)) return partOfInterval(lookUp(INTERVAL_PARTS, unit) ?? constantOf(unit), source);
  if (!isTime(source.type) && source.type !== 'string' && source.type !== 'void')
    refuse('It takes a date or a timestamp');
  const ofDate = lookUp(DATE_PARTS, unit);
  const ofTime = lookUp(TIME_PARTS, unit);
  const time = castTo(source, ofDate ? 'date' : 'timestamp');
  const template = ofDate ?? ofTime;
  if (template)
    return typed(
      'int',
      template.replace('$1', () => time.sql),
    );
  if (!/^(s|secs?|seconds?)$/i.test(constantOf(unit))) refuse(`The field ${constantOf(unit)} is not supported`);
  return typed(decimal(8, 6), duck`strftime(${time}, '%S.%f')`);
}

const DATE_UNITS = { 'year yyyy yy': 'year', quarter: 'quarter', 'month mm mon': 'month', week: 'week' };
const TIME_UNITS = {
  ...DATE_UNITS,
  'day dd': 'day',
  hour: 'hour',
  minute: 'minute',
  second: 'second',
  millisecond: 'millisecond',
  microsecond: 'microsecond',
};

function truncated(units: Record<string, string>, unit: Value, time: Value): Pieces {
  const known = lookUp(units, unit);
  return known === 'microsecond' ? athena`${time}` : known ? athena`date_trunc('${known}', ${time})` : athena`NULL`;
}

const STANDARD = 'yyyy-MM-dd HH:mm:ss';

function toTimestamp(value: Value, pattern?: Value): Value {
  if (isNested(value.type)) refuse('It takes no array, map or struct');
  if (!pattern || isTime(value.type)) return castTo(value, 'timestamp');
  const text = castTo(value, 'string');
  return typeof pattern.constant === 'string'
    ? parsed(text, pattern.constant)
    : script('parseByPattern', 'timestamp', [text, pattern]);
}

const toDate = (value: Value, pattern?: Value) => castTo(pattern ? toTimestamp(value, pattern) : value, 'date');
const toDateOnAthena = (value: Value, pattern?: Value) => (pattern ? undefined : athena`${castTo(value, 'date')}`);

function toLocalTimestamp(value: Value, pattern?: Value): Value {
  if (!pattern || isTime(value.type)) return castTo(value, 'timestamp_ntz');
  if (tokensOf(constantOf(pattern)).some((token) => 'letters' in token && /[VXxZ]/.test(token.letters)))
    refuse('A time zone in its pattern is not supported');
  return castTo(toTimestamp(value, pattern), 'timestamp_ntz');
}

function monthsBetween(end: Value, start: Value, roundOff: Value): string {
  const months = duck`((year(${end}) - year(${start})) * 12 + month(${end}) - month(${start}))`;
  const secondsInMonth = (time: Value) =>
    duck`(day(${time}) * 86400 + hour(${time}) * 3600 + minute(${time}) * 60 + second(${time}))`;
  const isLastDay = (time: Value) => duck`day(${time}) = day(last_day(${time}))`;
  const exact = `(${months} + (${secondsInMonth(end)} - ${secondsInMonth(start)}) / 2678400e0)`;
  return duck`CASE WHEN day(${end}) = day(${start}) OR (${isLastDay(end)} AND ${isLastDay(start)}) THEN ${months}
    WHEN ${roundOff} THEN floor(${exact} * 1e8 + 0.5) / 1e8 ELSE ${exact} END`;
}

const WEEKDAYS = 'monday tuesday wednesday thursday friday saturday sunday'
  .split(' ')
  .flatMap((day) => [day.slice(0, 2), day.slice(0, 3), day]);

function inZone(direction: 'fromUtc' | 'toUtc', time: Value, zone: Value): Value | string {
  try {
    if (typeof zone.constant === 'string') fromUtc('0', zone.constant);
  } catch {
    throw new Refusal(`There is no time zone ${zone.constant}`);
  }
  return script(direction, 'timestamp', [time, zone]);
}

function makeTimestamp(
  year: Value,
  month: Value,
  day: Value,
  hour: Value,
  minute: Value,
  seconds: Value,
  zone?: Value,
): Value {
  const isValid = duck`${hour} BETWEEN 0 AND 23 AND ${minute} BETWEEN 0 AND 59 AND ${seconds} BETWEEN 0 AND 60`;
  const local = typed(
    'timestamp',
    duck`CASE WHEN ${isValid} THEN try(make_date(${year}, ${month}, ${day}))
        + to_minutes(${hour} * 60 + ${minute}) + to_microseconds(CAST(${seconds} * 1000000 AS BIGINT)) END`,
  );
  return zone ? script('toUtcOrNull', 'timestamp', [local, zone]) : local;
}

function unitOf(unit: Value): { months?: number; micros?: number } {
  const name = constantOf(unit).toLowerCase();
  if (name === 'dayofyear') return { micros: MICROS_IN.day };
  if (Object.hasOwn(MONTHS_IN, name)) return { months: MONTHS_IN[name] };
  return Object.hasOwn(MICROS_IN, name) ? { micros: MICROS_IN[name] } : refuse(`The unit ${name} is not supported`);
}

function later(unit: Value, amount: Value, time: Value): string {
  const { months, micros = 0 } = unitOf(unit);
  return months
    ? duck`${time} + to_months(${amount} * ${months})`
    : duck`${time} + to_microseconds(CAST(${amount} AS BIGINT) * ${micros})`;
}

/** As java.time counts them: a month is whole once its day and time have come round. */
function wholeMonths(start: Value, end: Value): string {
  const timeOf = (time: Value) => duck`CAST(${time} AS TIME)`;
  const lastDay = duck`(CAST(${end} AS DATE) + CASE
    WHEN CAST(${end} AS DATE) > CAST(${start} AS DATE) AND ${timeOf(end)} < ${timeOf(start)} THEN -1
    WHEN CAST(${end} AS DATE) < CAST(${start} AS DATE) AND ${timeOf(end)} > ${timeOf(start)} THEN 1
    ELSE 0 END)`;
  const packed = (day: string) => `((year(${day}) * 12 + month(${day})) * 32 + day(${day}))`;
  return `((${packed(lastDay)} - ${packed(start.sql)}) // 32)`;
}

/** Unlike a cast, this fails for an exact number that no timestamp holds, in either mode. */
function afterSeconds(seconds: Value): string {
  if (isIntegral(seconds.type)) return duck`make_timestamp(CAST(${seconds} AS BIGINT) * 1000000)`;
  const time = castTo(seconds, 'timestamp');
  if (!isDecimal(seconds.type)) return time.sql;
  return duck`CASE WHEN abs(${seconds}) > 9200000000000 OR ${seconds} <> trunc(${seconds}, 6)
    THEN error('timestamp_seconds was given a number that is too large, or has more than six decimal places')
    ELSE ${time} END`;
}

export const times = [
  raw('current_timezone', '-> string', () => literal('string', 'UTC')),
  common('year', 'date -> int', 'year($1)'),
  common('quarter', 'date -> int', 'quarter($1)'),
  common('month', 'date -> int', 'month($1)'),
  common('day dayofmonth', 'date -> int', 'day($1)'),
  raw('dayofweek', 'date -> int', 'dayofweek($1) + 1', 'day_of_week($1) % 7 + 1'),
  raw('weekday', 'date -> int', 'isodow($1) - 1', 'day_of_week($1) - 1'),
  raw('dayofyear', 'date -> int', 'dayofyear($1)', 'day_of_year($1)'),
  common('weekofyear', 'date -> int', 'week($1)'),
  ...['hour', 'minute', 'second'].map((name) => common(name, 'timestamp -> int', `${name}($1)`)),
  raw('date_part datepart', 'string, any -> *', datePart),

  ...['tinyint!', 'smallint!', 'int!'].flatMap((days) => [
    raw('date_add dateadd', `date, ${days} -> date`, '$1 + CAST($2 AS INTEGER)', "date_add('day', $2, $1)"),
    raw('date_sub', `date, ${days} -> date`, '$1 - CAST($2 AS INTEGER)', "date_add('day', -CAST($2 AS bigint), $1)"),
  ]),
  raw('datediff date_diff', 'date, date -> int', '$1 - $2', "date_diff('day', $2, $1)"),
  raw('add_months', 'date, int -> date', '$1 + to_months($2)', "date_add('month', $2, $1)"),
  fn('months_between', 'timestamp, timestamp, boolean=true -> double', monthsBetween),
  raw('last_day', 'date -> date', 'last_day($1)', 'last_day_of_month($1)'),
  inAnsi(
    raw(
      'next_day',
      'date, string -> date',
      `$1 + CAST(((list_position(['${WEEKDAYS.join("', '")}'], lower($2)) + 2) // 3
      - isodow($1) + 6) % 7 + 1 AS INTEGER)`,
    ),
    { failsIfNull: 'a text is no day of the week' },
  ),
  common('trunc', 'date, string -> date', (date, unit) => truncated(DATE_UNITS, unit, date)),
  common('date_trunc', 'string, timestamp -> timestamp', (unit, time) => truncated(TIME_UNITS, unit, time)),
  raw('timestampadd', 'string, int, timestamp_ntz! -> timestamp_ntz', later),
  raw('timestampadd', 'string, int, timestamp -> timestamp', later),
  raw('timestampdiff', 'string, timestamp, timestamp -> bigint', (unit, start, end) => {
    const { months, micros = 1 } = unitOf(unit);
    return months
      ? `${wholeMonths(start, end)} // ${months}`
      : duck`(epoch_us(${end}) - epoch_us(${start})) // ${micros}`;
  }),

  ...[
    raw('make_date', 'int, int, int -> date', 'try(make_date($1, $2, $3))'),
    raw(
      'make_timestamp make_timestamp_ltz',
      'int, int, int, int, int, decimal(16,6), string? -> timestamp',
      makeTimestamp,
    ),
    raw(
      'make_timestamp_ntz',
      'int, int, int, int, int, decimal(16,6) -> *',
      (year, month, day, hour, minute, seconds) =>
        castTo(makeTimestamp(year, month, day, hour, minute, seconds), 'timestamp_ntz'),
    ),
    raw('to_date', 'any, string? -> date', toDate, toDateOnAthena),
    raw('to_timestamp_ntz', 'any, string? -> timestamp_ntz', toLocalTimestamp),
    raw('to_timestamp to_timestamp_ltz', 'any, string? -> timestamp', toTimestamp),
    raw(
      'unix_timestamp to_unix_timestamp',
      `any, string='${STANDARD}' -> bigint`,
      (value, pattern) => duck`epoch_us(${toTimestamp(value, pattern)}) // 1000000`,
    ),
  ].map((row) => inAnsi(row, { failsIfNull: 'there is no such date or time' })),
  raw('try_to_date', 'any, string? -> date', lenient(toDate), lenient(toDateOnAthena)),
  raw('try_to_timestamp', 'any, string? -> timestamp', lenient(toTimestamp)),
  raw('date_format', 'timestamp, string -> string', (time, pattern) => formatted(time, constantOf(pattern))),
  raw('from_utc_timestamp', 'timestamp, string -> timestamp', (time, zone) => inZone('fromUtc', time, zone)),
  raw('convert_timezone', 'string, timestamp_ntz -> *', (zone, time) =>
    script('fromUtc', 'timestamp_ntz', [time, zone]),
  ),
  raw('convert_timezone', 'string, string, timestamp_ntz -> *', (from, to, time) =>
    script('fromUtc', 'timestamp_ntz', [script('toUtc', 'timestamp', [time, from]), to]),
  ),
  raw('to_utc_timestamp', 'timestamp, string -> timestamp', (time, zone) => inZone('toUtc', time, zone)),

  raw('from_unixtime', `bigint, string='${STANDARD}' -> string`, (seconds, pattern) =>
    formatted(castTo(seconds, 'timestamp'), constantOf(pattern)),
  ),
  raw('unix_date', 'date! -> int', "$1 - DATE '1970-01-01'"),
  raw('date_from_unix_date', 'int -> date', "DATE '1970-01-01' + $1"),
  raw('unix_seconds', 'timestamp! -> bigint', epochSeconds),
  raw('unix_millis', 'timestamp! -> bigint', "epoch_us(date_trunc('millisecond', $1)) // 1000"),
  raw('unix_micros', 'timestamp! -> bigint', 'epoch_us($1)'),
  strictInAnsi('numeric! -> timestamp', raw('timestamp_seconds', 'numeric -> timestamp', lenient(afterSeconds))),
  raw('timestamp_millis', 'integral -> timestamp', 'make_timestamp(CAST($1 AS BIGINT) * 1000)'),
  raw('timestamp_micros', 'integral -> timestamp', 'make_timestamp(CAST($1 AS BIGINT))'),
];
