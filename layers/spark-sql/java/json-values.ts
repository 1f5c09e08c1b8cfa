import { round } from '../scripts/decimals.ts';
import { parseDate, parseTimestamp } from '../scripts/times.ts';
import type { Type } from '../types.ts';
import { bitsOf, heldFields, isArray, isDecimal, isFloating, isIntegral, isMap, isStruct } from '../types.ts';
import { DAY_MS } from './calendar.ts';
import { dateParser } from './date-parser.ts';
import { isWholeNumber, type Json, jsonAsText, type Leniency, membersOf, numberIn } from './jackson.ts';
import { wellFormed } from './unicode.ts';

/* JSON to values of a type, by Spark's rules. A value is JSON again, but such as DuckDB casts without a doubt. */

export interface JsonOptions extends Leniency {
  dateFormat?: string;
  timestampFormat?: string;
  isFailFast?: boolean;
  /** The field that takes the text if any of it could not be read. */
  corruptField?: string;
}

export type Plain = null | boolean | string | Plain[] | { [key: string]: Plain };

/** Undefined for a value of the wrong kind. That makes an array or a map around it wrong too, but not a struct. */
export type Convert = (json: Json, onFault: () => void) => Plain | undefined;

const NON_NUMBERS = /^(NaN|[+-]?Infinity|[+-]INF)$/;

export function converterTo(type: Type, options: JsonOptions): Convert {
  const convert = isStruct(type) || isArray(type) || isMap(type) ? nested(type, options) : scalar(type, options);
  return (json, onFault) => (json === null ? null : convert(json, onFault));
}

function nested(type: Type, options: JsonOptions): Convert {
  if (isStruct(type)) {
    const fields = new Map(heldFields(type).map((field) => [field.name, converterTo(field.type, options)]));
    return (json, onFault) => {
      const values = membersOf(json)?.flatMap(([key, member]): [string, Plain][] => {
        const value = fields.get(key)?.(member, onFault);
        if (value === undefined && fields.has(key)) onFault();
        return value === undefined ? [] : [[key, value]];
      });
      return values && Object.fromEntries(values);
    };
  }
  const inner = converterTo(isArray(type) ? type.element : isMap(type) ? type.value : 'void', options);
  const all = (items: Json[], onFault: () => void) => {
    const values = items.map((item) => inner(item, onFault));
    return values.every((value) => value !== undefined) ? values : undefined;
  };
  if (isArray(type)) return (json, onFault) => (Array.isArray(json) ? all(json, onFault) : undefined);
  return (json, onFault) => {
    const members = membersOf(json);
    const values =
      members &&
      all(
        members.map(([, member]) => member),
        onFault,
      );
    if (!members || !values) return undefined;
    const keys = members.map(([key]) => wellFormed(key));
    if (new Set(keys).size < keys.length)
      throw new Error('A map with a repeated key is refused, as a table cannot hold it');
    return Object.fromEntries(keys.map((key, n) => [key, values[n] ?? null]));
  };
}

function scalar(type: Type, options: JsonOptions): (json: Json) => Plain | undefined {
  const textIn = (json: Json) => (typeof json === 'string' && json !== '' ? json : undefined);
  const wholeIn = (json: Json, bits: number) => {
    const text = numberIn(json) ?? '';
    return isWholeNumber(text) && BigInt.asIntN(bits, BigInt(text)) === BigInt(text) ? BigInt(text) : undefined;
  };
  if (type === 'string') return (json) => wellFormed(jsonAsText(json));
  if (type === 'boolean') return (json) => (typeof json === 'boolean' ? json : undefined);
  // Jackson takes a byte up to 255.
  if (type === 'tinyint')
    return (json) => {
      const whole = wholeIn(json, 9);
      return whole === undefined || whole < -128n ? undefined : String(BigInt.asIntN(8, whole));
    };
  if (isIntegral(type)) return (json) => wholeIn(json, bitsOf(type))?.toString();
  if (isFloating(type))
    return (json) => {
      const named = options.allowNonNumericNumbers ? NON_NUMBERS.exec(textIn(json) ?? '')?.[0] : undefined;
      const text = numberIn(json)?.replace(/^-0$/, '0') ?? named?.replace('INF', 'Infinity');
      const number = type === 'float' ? Math.fround(Number(text)) : Number(text);
      return text === undefined ? undefined : Object.is(number, -0) ? '-0.0' : String(number);
    };
  if (isDecimal(type))
    return (json) => {
      const text = numberIn(json) ?? textIn(json)?.replaceAll(',', '');
      const rounded = round(text ?? '', String(type.scale), 'half-up');
      const [, whole] = /^-?0*(\d*)(?:\.\d+)?$/.exec(rounded) ?? [];
      return /\d/.test(rounded) && whole !== undefined && whole.length <= type.precision - type.scale
        ? rounded
        : undefined;
    };
  if (type === 'date') {
    const parse = options.dateFormat === undefined ? undefined : dateParser(options.dateFormat);
    return (json) => {
      const text = textIn(json) ?? '';
      // Spark 1.5 wrote dates as days.
      const days = parse
        ? parse(text)?.days
        : (parseDate(text) ?? (/^[+-]?\d{1,8}$/.test(text) ? Number(text) : undefined));
      return days === undefined ? undefined : timeAsText(BigInt(days) * BigInt(DAY_MS) * 1000n);
    };
  }
  if (type === 'timestamp') {
    const parse = options.timestampFormat === undefined ? undefined : dateParser(options.timestampFormat);
    return (json) => {
      const seconds = wholeIn(json, 43);
      const text = textIn(json) ?? '';
      const micros =
        seconds === undefined ? (parse ? parse(text)?.micros : parseTimestamp(text)) : seconds * 1_000_000n;
      return micros === undefined ? undefined : timeAsText(micros);
    };
  }
  return (json) => {
    const isBase64 =
      typeof json === 'string' && /^(\s*[A-Za-z\d+/]{4})*(\s*[A-Za-z\d+/]{2}(==|[A-Za-z\d+/]=))?\s*$/.test(json);
    return isBase64 ? Buffer.from(json, 'base64').toString('hex').replace(/../g, '\\x$&') : undefined;
  };
}

function timeAsText(micros: bigint): string {
  const fraction = ((micros % 1_000_000n) + 1_000_000n) % 1_000_000n;
  const time = new Date(Number((micros - fraction) / 1000n));
  const year = time.getUTCFullYear();
  const [, day, clock] = /(-\d\d-\d\d)T(.{8})/.exec(time.toISOString()) ?? [];
  const date = `${String(year > 0 ? year : 1 - year).padStart(4, '0')}${day}${year > 0 ? '' : ' (BC)'}`;
  return `${date} ${clock}.${String(fraction).padStart(6, '0')}`;
}
