import { athenaDialect } from '../sql/index.ts';
import { intervalLiteral } from './intervals.ts';
import { refuse } from './refusal.ts';
import { parseDate, parseLocalTimestamp, parseTimestamp } from './scripts/times.ts';
import type { Literal } from './syntax/ast.ts';
import { bitsOf, decimal, type Type } from './types.ts';
import { athena, literal, nullOf, typed, type Value, withAthena } from './value.ts';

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
      return dateLiteral(text);
    case 'timestamp':
    case 'timestamp_ntz':
      return timestampLiteral(form, text);
    case 'interval':
      return intervalLiteral(text);
    default:
      return literal(form, text);
  }
}

function dateLiteral(text: string): Value {
  const days = parseDate(text) ?? refuse(`${text} is not a date`);
  const date = typed('date', `DATE '1970-01-01' + ${days}`);
  return withAthena(date, 'a date', () => athena`date_add('day', ${days}, DATE '1970-01-01')`);
}

function timestampLiteral(type: 'timestamp' | 'timestamp_ntz', text: string): Value {
  const parse = type === 'timestamp' ? parseTimestamp : parseLocalTimestamp;
  const micros = `${parse(text) ?? refuse(`${text} is not a timestamp`)}`;
  const time = typed(type, `make_timestamp(${micros})`);
  return withAthena(time, 'a timestamp', () => athena`${athenaDialect.fromMicros(`'${micros}'`)}`);
}

function numberLiteral(text: string): Value {
  const [, digits = '', suffix = ''] = /^(.*?)(bd|[ysldf])?$/.exec(text) ?? [];
  const isWhole = /^-?\d+$/.test(digits);
  const fits = (type: Type) => isWhole && BigInt.asIntN(bitsOf(type), BigInt(digits)) === BigInt(digits);
  const type =
    SUFFIXES[suffix] ??
    (suffix ? undefined : digits.includes('e') ? 'double' : (['int', 'bigint'] as const).find(fits));
  if (type) return bitsOf(type) === 0 || fits(type) ? literal(type, digits) : refuse(`${text} does not fit its type`);

  const [, sign, whole = '', fraction = '', exponent = '0'] = /^(-?)(\d*)\.?(\d*)(?:e(.+))?$/.exec(digits) ?? [];
  const scale = fraction.length - Number(exponent);
  if (Math.abs(scale) > 38) refuse(`The decimal ${text} is not supported`);
  const unscaled = (whole + fraction).replace(/^0+(?=.)/, '') + '0'.repeat(Math.max(-scale, 0));
  const places = Math.max(scale, 0);
  const precision = Math.max(unscaled.length, places, 1);
  if (precision > 38) refuse(`The decimal ${text} is not supported`);
  const padded = unscaled.padStart(places + 1, '0');
  return literal(
    decimal(precision, places),
    sign + (places > 0 ? `${padded.slice(0, -places)}.${padded.slice(-places)}` : padded),
  );
}
