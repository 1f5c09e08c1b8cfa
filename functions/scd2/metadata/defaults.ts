import * as z from 'zod';
import { dtypeOf } from '../../../layers/job/index.ts';
import { digitsOf, isDecimalType, type ScalarType } from '../../../layers/sql/index.ts';
import type { Transform } from '../settings.ts';
import type { Refuse } from './format.ts';

/** A mapping's default as text that casts to the type. It is checked here, or it would spoil every row. */
export function fallbackOf(
  text: string,
  type: ScalarType,
  transform: Transform | undefined,
  key: string,
  refuse: Refuse,
): string {
  if (transform?.kind === 'cast_boolean') {
    if (transform.trueValues.includes(text.toLowerCase())) return 'true';
    if (transform.falseValues.includes(text.toLowerCase())) return 'false';
  }
  if (isPlainly(type, text)) return text;
  const example = { date: ', such as 2026-01-31', timestamp: ' in UTC, such as 2026-01-31 08:00:00' };
  return refuse(key, `Expected a ${dtypeOf(type)}${type === 'date' || type === 'timestamp' ? example[type] : ''}.`);
}

function isPlainly(type: ScalarType, text: string): boolean {
  const isDate = z.iso.date().safeParse(text).success;
  const fitsBits = (bits: number) => /^-?\d+$/.test(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text);
  if (isDecimalType(type)) {
    const [precision, scale] = digitsOf(type);
    return /\d/.test(text) && new RegExp(`^-?0*\\d{0,${precision - scale}}(\\.\\d{0,${scale}}0*)?$`).test(text);
  }
  switch (type) {
    case 'boolean':
      return /^(true|false)$/i.test(text);
    case 'int':
    case 'bigint':
      return fitsBits(type === 'int' ? 32 : 64);
    case 'double':
      return /^-?\d+(\.\d+)?(e[+-]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
    case 'date':
      return isDate;
    case 'timestamp':
      return isDate || z.iso.datetime().safeParse(text.replace(' ', 'T').replace(/Z?$/, 'Z')).success;
    default:
      return true;
  }
}
