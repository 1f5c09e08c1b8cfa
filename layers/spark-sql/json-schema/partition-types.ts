import { asDecimal } from '../coercion.ts';
import { decimal, isDecimal, isIntegral, sameType, type Type } from '../types.ts';

/* The types that Spark gives the columns which `key=value` folders stand for. */

const INTEGER = /^[+-]?\d+$/;
const DOUBLE = /^[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|NaN|Infinity)$/i;
const DATE_AND_TIME = /^(\d{4}-\d\d-\d\d)( ([01]\d|2[0-3]):[0-5]\d:[0-5]\d(\.\d)?)?$/;

export function partitionTypeOf(text: string | null): Type {
  if (text === null) return 'void';
  if (INTEGER.test(text)) {
    const value = BigInt(text);
    if (BigInt.asIntN(32, value) === value) return 'int';
    if (BigInt.asIntN(64, value) === value) return 'bigint';
    const digits = String(value).replace('-', '').length;
    if (digits <= 38) return decimal(digits, 0);
  }
  if (DOUBLE.test(text) && (/\d/.test(text) || /NaN|Infinity/.test(text))) return 'double';
  const [, day = '', time] = DATE_AND_TIME.exec(text) ?? [];
  if (day && new Date(day).toJSON()?.startsWith(day)) return time ? 'timestamp' : 'date';
  return 'string';
}

/** A type for the values of both. It is a string where a number would lose digits. */
export function widerPartitionType(a: Type, b: Type): Type {
  if (a === 'void' || b === 'void' || sameType(a, b)) return a === 'void' ? b : a;
  const are = (one: Type, other: Type) => (a === one && b === other) || (a === other && b === one);
  if (are('date', 'timestamp')) return 'timestamp';
  if (are('int', 'bigint')) return 'bigint';
  if (are('int', 'double')) return 'double';
  if (![a, b].every((type) => isIntegral(type) || isDecimal(type))) return 'string';
  return decimal(Math.max(asDecimal(a).precision, asDecimal(b).precision), 0);
}
