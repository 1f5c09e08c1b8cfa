import { refuse } from './refusal.ts';
import { INTERVAL_UNITS, type Interval, type IntervalUnit, intervalOver, isInterval, isYearMonth } from './types.ts';
import { athena, duck, literal, type Pieces, typed, type Value } from './value.ts';

const DAY = 86_400_000_000;
export const MICROS_IN: Record<string, number> = {
  week: 7 * DAY,
  day: DAY,
  hour: 3_600_000_000,
  minute: 60_000_000,
  second: 1e6,
  millisecond: 1000,
  microsecond: 1,
};
export const MONTHS_IN: Record<string, number> = { year: 12, quarter: 3, month: 1 };

/** In the months or the microseconds by which such an interval is held. */
export const sizeOf = (unit: string) => MONTHS_IN[unit] ?? MICROS_IN[unit] ?? 1;

const COUNTS_AS: Record<string, IntervalUnit> = { week: 'day', millisecond: 'second', microsecond: 'second' };
const PART = /([+-]?)\s*([+-]?)(\d+)(?:\.(\d{1,9}))?\s+(year|month|week|day|hour|minute|(?:milli|micro)?second)s?\b/g;

function amountOf(unit: string, whole: string, fraction = ''): bigint {
  if (fraction && unit !== 'second') refuse('Only the seconds of an interval may have a fraction');
  return BigInt(whole) * BigInt(sizeOf(unit)) + BigInt(fraction.padEnd(6, '0').slice(0, 6));
}

const signOf = (...signs: string[]) => (signs.filter((sign) => sign === '-').length % 2 === 1 ? -1n : 1n);

/** Such as `1 day -2 hours`, or `1 02:30 day to minute`. */
export function intervalLiteral(written: string): Value {
  const text = written
    .toLowerCase()
    .replace(/^\s*interval\b/, '')
    .trim();
  const unreadable = () => refuse(`The interval ${written} is not supported`);
  const [, outer = '', inner = '', digits, start = '', end = ''] =
    /^([+-]?)([+-]?)([\d :.-]+) (\w+) to (\w+)$/.exec(text) ?? [];
  if (digits) {
    const type = intervalOver([start, end]);
    const amounts = digits
      .trim()
      .split(/[ :-]/)
      .map((part) => part.split('.'));
    const units = unitsOf(type);
    const isInRange = ([whole = '']: string[], n: number) =>
      /^\d+$/.test(whole) && (n === 0 || Number(whole) * sizeOf(`${units[n]}`) < sizeOf(`${units[n - 1]}`));
    if (amounts.length !== units.length || !amounts.every(isInRange)) unreadable();
    const total = amounts.reduce(
      (sum, [whole = '', fraction], n) => sum + amountOf(`${units[n]}`, whole, fraction),
      0n,
    );
    return checked(type, total * signOf(outer, inner));
  }

  const parts = Array.from(text.matchAll(PART), ([, first = '', second = '', whole = '', fraction, unit = '']) => ({
    unit: COUNTS_AS[unit] ?? unit,
    amount: amountOf(unit, whole, fraction) * signOf(first, second),
  }));
  if (parts.length === 0 || text.replace(PART, '').trim()) unreadable();
  return checked(
    intervalOver(parts.map(({ unit }) => unit)),
    parts.reduce((sum, { amount }) => sum + amount, 0n),
  );
}

function checked(type: Interval, amount: bigint): Value {
  if (BigInt.asIntN(isYearMonth(type) ? 32 : 64, amount) !== amount) refuse('The interval is too long');
  return literal(type, String(amount));
}

export const unitsOf = ({ start, end }: Interval) =>
  INTERVAL_UNITS.slice(INTERVAL_UNITS.indexOf(start), INTERVAL_UNITS.indexOf(end) + 1);

/** For DuckDB to add to a time. */
export function asDuckInterval(value: Value): string {
  if (!isInterval(value.type)) return value.sql;
  return isYearMonth(value.type) ? duck`to_months(CAST(${value} AS INTEGER))` : duck`to_microseconds(${value})`;
}

/** For Athena to add to a time. Its intervals have no microseconds. */
export function asAthenaInterval({ type, constant }: Value): Pieces | undefined {
  if (!isInterval(type) || typeof constant !== 'string') return undefined;
  if (isYearMonth(type)) return athena`(INTERVAL '1' MONTH * ${constant})`;
  const micros = BigInt(constant);
  return micros % 1000n === 0n ? athena`(INTERVAL '0.001' SECOND * ${micros / 1000n})` : undefined;
}

/** Cut towards zero at the type's last unit. */
export function truncatedTo(type: Interval, amount: string): Value {
  return typed(type, type.end === 'second' ? amount : `(${amount}) // ${sizeOf(type.end)} * ${sizeOf(type.end)}`);
}

/** Such as INTERVAL '-1 02:03' DAY TO MINUTE. The value is used several times. */
export function intervalAsText(value: Value, type: Interval): string {
  const units = unitsOf(type);
  const pieces = units.map((unit, n) => {
    const rest = n === 0 ? duck`abs(${value})` : duck`abs(${value}) % ${sizeOf(`${units[n - 1]}`)}`;
    const mark = n === 0 ? '' : ({ month: '-', hour: ' ' }[String(unit)] ?? ':');
    return `printf('${mark}%0${unit === 'day' || isYearMonth(type) ? 1 : 2}d', ${rest} // ${sizeOf(unit)})`;
  });
  const fraction =
    type.end === 'second' ? duck`rtrim(rtrim(printf('.%06d', abs(${value}) % 1000000), '0'), '.')` : "''";
  const name = [...new Set([type.start, type.end])].join(' to ').toUpperCase();
  return duck`'INTERVAL ''' || CASE WHEN ${value} < 0 THEN '-' ELSE '' END || ${pieces.join(' || ')} || ${fraction}
    || ''' ${name}'`;
}
