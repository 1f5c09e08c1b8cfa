import { castTo } from '../casts/cast.ts';
import { commonType, unified } from '../coercion.ts';
import { asAthenaInterval, asDuckInterval, sizeOf, unitsOf } from '../intervals.ts';
import { refuse } from '../refusal.ts';
import { script } from '../scripts/script.ts';
import { decimal, type Interval, intervalOver, isFloating, isInterval, isTimestamp, isYearMonth } from '../types.ts';
import { athena, duck, typed, type Value } from '../value.ts';
import { inAnsi, raw } from './definition.ts';

const DAYS = intervalOver(['day']);
const DAY_TO_SECOND = intervalOver(['day', 'second']);
const YEAR_TO_MONTH = intervalOver(['year', 'month']);

const typeOf = ({ type }: Value): Interval => (isInterval(type) ? type : refuse('It takes an interval'));
export const fullTypeOf = (value: Value) => (isYearMonth(typeOf(value)) ? YEAR_TO_MONTH : DAY_TO_SECOND);

/** A date stays one unless the interval has hours or less, whatever their number. Text stays text. */
function shifted(operator: '+' | '-', time: Value, interval: Value): Value {
  const hasTime = isInterval(interval.type) && !isYearMonth(interval.type) && interval.type.end !== 'day';
  const moved = typed('timestamp', duck`${castTo(time, 'timestamp')} ${operator} ${asDuckInterval(interval)}`);
  if (time.type === 'string' && isInterval(interval.type) && isYearMonth(interval.type))
    refuse('Months cannot be added to text. Cast it to a date or a timestamp');
  return time.type === 'date' && hasTime ? moved : castTo(moved, time.type);
}

const shiftedOnAthena = (operator: '+' | '-') => (time: Value, given: Value) => {
  const interval = time.type === 'string' ? undefined : asAthenaInterval(given);
  return interval && athena`${castTo(time, 'timestamp')} ${operator} ${interval}`;
};

function between(end: Value, start: Value): Value {
  if (isTimestamp(end.type) || isTimestamp(start.type))
    return typed(DAY_TO_SECOND, duck`epoch_us(${castTo(end, 'timestamp')}) - epoch_us(${castTo(start, 'timestamp')})`);
  return typed(DAYS, duck`(${castTo(end, 'date')} - ${castTo(start, 'date')}) * ${sizeOf('day')}`);
}

/** Rounded half up. A fraction of a double counts with its binary value. */
function scaled(operator: '*' | '/', interval: Value, factor: Value): Value {
  const type = fullTypeOf(interval);
  const by =
    operator === '*'
      ? factor.sql
      : duck`CASE WHEN ${factor} = 0 THEN error('An interval was divided by zero') ELSE ${factor} END`;
  if (isFloating(factor.type)) return typed(type, duck`round(${interval} ${operator} CAST(${by} AS DOUBLE))`);
  return typed(type, script('calculate', 'bigint', [operator, interval, { ...factor, sql: by }, 0]).sql);
}

/** For date_part. */
export function partOfInterval(unit: string, interval: Value): Value {
  const type = typeOf(interval);
  if (!unitsOf(type).some((own) => own === unit)) refuse(`The interval has no ${unit}`);
  const above = { month: 'year', hour: 'day', minute: 'hour', second: 'minute' }[unit];
  const rest = above ? duck`${interval} % ${sizeOf(above)}` : interval.sql;
  if (unit === 'second') return typed(decimal(8, 6), `CAST(${rest} AS DECIMAL(8, 0)) * 0.000001`);
  return typed(above ? 'tinyint' : 'int', `${rest} // ${sizeOf(unit)}`);
}

const microsOf = (seconds: Value) => duck`CAST(CAST(${seconds} AS DECIMAL(25, 6)) * 1000000 AS BIGINT)`;
const sized = (unit: string, amount: Value) => duck`CAST(${amount} AS BIGINT) * ${sizeOf(unit)}`;
const MOMENTS = ['date!', 'timestamp!', 'timestamp_ntz!'];
const TIMES = [...MOMENTS, 'string!'];
const INTERVALS = ['span', 'interval!'];

/** These come before the rows for numbers. */
export const intervals = [
  ...TIMES.flatMap((time) =>
    INTERVALS.flatMap((interval) => [
      raw('+ try_add', `${time}, ${interval} -> *`, (a, b) => shifted('+', a, b), shiftedOnAthena('+')),
      raw('+ try_add', `${interval}, ${time} -> *`, (a, b) => shifted('+', b, a)),
      raw('- try_subtract', `${time}, ${interval} -> *`, (a, b) => shifted('-', a, b), shiftedOnAthena('-')),
    ]),
  ),
  ...MOMENTS.flatMap((end) => MOMENTS.map((start) => raw('-', `${end}, ${start} -> *`, between))),
  raw('-', 'string!, date! -> *', between),
  ...['+', '-'].map((operator) =>
    raw(operator, 'span, span -> *', (a, b) => typed(commonType([a.type, b.type]), duck`${a} ${operator} ${b}`)),
  ),
  raw('*', 'span, numeric -> *', (interval, factor) => scaled('*', interval, factor)),
  raw('*', 'numeric, span -> *', (factor, interval) => scaled('*', interval, factor)),
  raw('/', 'span, numeric -> *', (interval, divisor) => scaled('/', interval, divisor)),
  inAnsi(
    raw('div', 'span, span -> bigint', (a, b) => {
      const [dividend = a, divisor = b] = unified([a, b]);
      return duck`${dividend} // nullif(${divisor}, 0)`;
    }),
    { failsIfNull: 'it divides by zero' },
  ),
  raw('negative', 'span -> first', '-$1'),
  raw('positive', 'span -> first', '$1'),
  raw('abs', 'span -> first', 'abs($1)'),
  raw('sign signum', 'span -> double', 'sign($1)'),

  raw('make_ym_interval', 'int=0, int=0 -> *', (years, months) =>
    typed(YEAR_TO_MONTH, duck`${sized('year', years)} + ${months}`),
  ),
  raw('make_dt_interval', 'int=0, int=0, int=0, decimal(18,6)=0 -> *', (days, hours, minutes, seconds) =>
    typed(
      DAY_TO_SECOND,
      [sized('day', days), sized('hour', hours), sized('minute', minutes), microsOf(seconds)].join(' + '),
    ),
  ),
  raw(
    'make_interval',
    'int=0, int=0, int=0, int=0, int=0, int=0, decimal(18,6)=0 -> *',
    (years, months, weeks, days, hours, minutes, seconds) =>
      typed(
        'interval',
        duck`to_months(${years} * 12 + ${months}) + to_days(${weeks} * 7 + ${days})
        + to_microseconds(${sized('hour', hours)} + ${sized('minute', minutes)} + ${microsOf(seconds)})`,
      ),
  ),
];
