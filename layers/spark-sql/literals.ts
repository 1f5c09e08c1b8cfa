import { refuse } from './refusal.ts';
import { parseDate, parseTimestamp } from './scripts/times.ts';
import type { Literal } from './syntax/ast.ts';
import { bitsOf, decimal, type Type } from './types.ts';
import { literal, nullOf, typed, type Value } from './value.ts';

const SUFFIXES: Record<string, Type> = { y: 'tinyint', s: 'smallint', l: 'bigint', f: 'float', d: 'double' };

export function literalValue({ form, text }: Literal): Value {
  switch (form) {
    case 'null':
      return nullOf('void');
    case 'number':
      return numberLiteral(text.toLowerCase());
    case 'binary':
      return typed('binary', `unhex('${text}')`);
    case 'date':
      return typed('date', `DATE '1970-01-01' + ${parseDate(text) ?? refuse(`${text} is not a date`)}`);
    case 'timestamp':
      return typed('timestamp', `make_timestamp(${parseTimestamp(text) ?? refuse(`${text} is not a timestamp`)})`);
    case 'interval': {
      const { months, micros } = intervalOf(text);
      return { ...typed('interval', `to_months(${months}) + to_microseconds(${micros})`), constant: text };
    }
    default:
      return literal(form, text);
  }
}

function numberLiteral(text: string): Value {
  const [, digits = '', suffix = ''] = /^(.*?)(bd|[ysldf])?$/.exec(text) ?? [];
  const isWhole = /^-?\d+$/.test(digits);
  const fits = (type: Type) => isWhole && BigInt.asIntN(bitsOf(type), BigInt(digits)) === BigInt(digits);
  const type =
    SUFFIXES[suffix] ??
    (suffix ? undefined : digits.includes('e') ? 'double' : (['int', 'bigint'] as const).find(fits));
  if (type) return bitsOf(type) === 0 || fits(type) ? literal(type, digits) : refuse(`${text} does not fit its type`);

  const [whole = '', fraction = ''] = digits.replace('-', '').split('.');
  const precision = Math.max((whole + fraction).replace(/^0+/, '').length, fraction.length, 1);
  if (precision > 38 || digits.includes('e')) refuse(`The decimal ${text} is not supported`);
  return literal(decimal(precision, fraction.length), digits);
}

const DAY = 86_400_000_000;
const MONTHS_IN: Record<string, number> = { year: 12, month: 1 };
export const MICROS_IN: Record<string, number> = {
  week: 7 * DAY,
  day: DAY,
  hour: 3_600_000_000,
  minute: 60_000_000,
  second: 1e6,
  millisecond: 1000,
  microsecond: 1,
};

/** `isWholeDays` goes by the units that were written: a date plus 24 hours is a timestamp. */
export function intervalOf(text: string): { months: number; micros: number; isWholeDays: boolean } {
  const interval = { months: 0, micros: 0, isWholeDays: true };
  const rest = text
    .toLowerCase()
    .replace(/([+-]?\d+(?:\.\d+(?=\s*second))?)\s+([a-z]+?)s?\b/g, (part, amount, unit) => {
      if (!Object.hasOwn(MONTHS_IN, unit) && !Object.hasOwn(MICROS_IN, unit)) return part;
      interval.months += amount * (MONTHS_IN[unit] ?? 0);
      interval.micros += Math.round(amount * (MICROS_IN[unit] ?? 0));
      interval.isWholeDays &&= (MICROS_IN[unit] ?? DAY) >= DAY;
      return '';
    });
  if (rest.trim() || !text.trim() || (interval.months && interval.micros))
    refuse(`The interval ${text} is not supported`);
  return interval;
}
