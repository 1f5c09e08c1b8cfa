import { castTo } from './casts/cast.ts';
import { isAnsi } from './mode.ts';
import { refuse } from './refusal.ts';
import {
  arrayOf,
  bitsOf,
  type Decimal,
  decimal,
  intervalOver,
  isArray,
  isDecimal,
  isFloating,
  isIntegral,
  isInterval,
  isMap,
  isNested,
  isNumeric,
  isStruct,
  isTime,
  isYearMonth,
  mapOf,
  readable,
  sameType,
  sparkName,
  type Type,
  typesIn,
} from './types.ts';
import { allFieldsOf, duck, mapped, packed, typed, unlessNull, using, type Value, withAthena } from './value.ts';

/* Spark's rules for bringing two types together. */

const NUMERIC_RANK: Type[] = ['tinyint', 'smallint', 'int', 'bigint', 'float', 'double'];

export function asDecimal(type: Type): Decimal {
  return isDecimal(type) ? type : decimal({ 8: 3, 16: 5, 32: 10 }[bitsOf(type)] ?? 20, 0);
}

/** Where a string meets another type. In ANSI mode it becomes the widest type of that kind, and otherwise it stays. */
function besideString(other: Type): Type | undefined {
  if (!isAnsi()) return isNumeric(other) || isTime(other) ? 'string' : undefined;
  if (isNumeric(other)) return isIntegral(other) ? 'bigint' : 'double';
  return isTime(other) || other === 'boolean' || other === 'binary' ? other : undefined;
}

/** The type that holds both. Only with `viaString` does a string meet another type. */
function widerType(a: Type, b: Type, viaString = true): Type | undefined {
  if (a === 'void' || sameType(a, b)) return b;
  if (b === 'void') return a;
  if (isNumeric(a) && isNumeric(b)) {
    // A float cannot hold every int.
    if (isAnsi() && (isFloating(a) || isFloating(b))) return 'double';
    if (!isDecimal(a) && !isDecimal(b)) return NUMERIC_RANK.findLast((type) => type === a || type === b);
    if (isFloating(a) || isFloating(b)) return 'double';
    const x = asDecimal(a);
    const y = asDecimal(b);
    const scale = Math.max(x.scale, y.scale);
    return decimal(Math.max(x.precision - x.scale, y.precision - y.scale) + scale, scale);
  }
  if (isInterval(a) && isInterval(b))
    return isYearMonth(a) === isYearMonth(b) ? intervalOver([a.start, a.end, b.start, b.end]) : undefined;
  const both = [a, b];
  if (both.every(isTime)) return both.includes('timestamp') ? 'timestamp' : 'timestamp_ntz';
  if (viaString && both.includes('string')) return besideString(a === 'string' ? b : a);
  if (isArray(a) && isArray(b)) {
    const element = widerType(a.element, b.element, viaString);
    return element && arrayOf(element);
  }
  if (isMap(a) && isMap(b)) {
    const key = widerType(a.key, b.key, viaString);
    const value = widerType(a.value, b.value, viaString);
    return key && value && mapOf(key, value);
  }
  if (!isStruct(a) || !isStruct(b) || a.fields.length !== b.fields.length) return undefined;
  const fields = a.fields.flatMap(({ name, type }, n) => {
    const other = b.fields[n];
    const wider = other?.name.toLowerCase() === name.toLowerCase() && widerType(type, other.type, viaString);
    return wider ? { name, type: wider } : [];
  });
  return fields.length === a.fields.length ? { kind: 'struct', fields } : undefined;
}

export function commonType(types: Type[], viaString = true): Type {
  const inOrder = isAnsi() ? types : types.toSorted((a, b) => Number(b === 'string') - Number(a === 'string'));
  return inOrder.reduce<Type>(
    (a, b) => widerType(a, b, viaString) ?? refuse(`${sparkName(a)} and ${sparkName(b)} have no common type`),
    'void',
  );
}

export function unified(values: Value[], viaString = true): Value[] {
  const type = commonType(
    values.map((value) => value.type),
    viaString,
  );
  return values.map((value) => castTo(value, type));
}

/** In a comparison a string takes the other side's type, so that outside ANSI mode '1.7' = 1 is true. */
export function comparable(a: Value, given: Value): [Value, Value] {
  const b = namedLike(given, a.type);
  const other = a.type === 'string' ? b.type : b.type === 'string' ? a.type : 'void';
  const ofString = isAnsi() ? (besideString(other) ?? other) : isDecimal(other) ? 'double' : other;
  const type = other === 'void' || isNested(other) ? commonType([a.type, b.type], false) : ofString;
  return [castTo(a, orderable(type)), castTo(b, type)];
}

/** Structs are compared field by field, whatever their fields are called. */
export function namedLike(value: Value, other: Type): Value {
  return castTo(value, withNamesOf(value.type, other));
}

function withNamesOf(type: Type, other: Type): Type {
  if (isArray(type) && isArray(other)) return arrayOf(withNamesOf(type.element, other.element));
  if (!isStruct(type) || !isStruct(other) || type.fields.length !== other.fields.length) return type;
  const fields = other.fields.map((field, n) => ({
    name: field.name,
    type: withNamesOf(type.fields[n]?.type ?? 'void', field.type),
  }));
  return { kind: 'struct', fields };
}

export function orderable(type: Type): Type {
  return typesIn(readable(type)).some((inner) => isMap(inner) || inner === 'interval')
    ? refuse(`Values of ${sparkName(type)} cannot be compared`)
    : type;
}

/**
 * A value that DuckDB orders as Spark orders this one. Inside an array or a struct, Spark puts nulls first and DuckDB
 * last.
 */
export function sortable(value: Value): Value {
  if (!isNested(orderable(value.type))) return value;
  const marked = (inner: Value) =>
    packed([
      ['present', typed('boolean', duck`${inner} IS NOT NULL`)],
      ['value', sortable(inner)],
    ]);
  const fields = (struct: Value) => packed(allFieldsOf(struct).map((field, n) => [`f${n}`, marked(field)]));
  const key = isArray(value.type)
    ? mapped(value, marked)
    : using(value, (struct) => unlessNull([struct], fields(struct)));
  return withAthena(key, 'an order by an array or a struct');
}

/** Whether a function that wants one type takes another. */
export function castsImplicitly(from: Type, to: Type): boolean {
  if (from === 'void' || sameType(from, to)) return true;
  if (isArray(from) && isArray(to)) return castsImplicitly(from.element, to.element);
  if (to === 'string') return !isNested(from) && from !== 'interval';
  if (isNumeric(to)) return isNumeric(from) || from === 'string';
  if (isTime(to)) return from === 'string' || isTime(from);
  return to === 'binary' && from === 'string';
}

/** A whole literal counts with its own digits when it meets a decimal. */
export function decimalOperand({ type, constant }: Value): Decimal {
  const isSized = isIntegral(type) && type !== 'tinyint' && typeof constant === 'string';
  return isSized ? decimal(String(BigInt(constant)).replace('-', '').length, 0) : asDecimal(type);
}
