import { duckdbDialect } from '../sql/index.ts';
import { refuse } from './refusal.ts';
import type { TypeName } from './syntax/ast.ts';

const SCALARS = {
  void: 'VARCHAR',
  boolean: 'BOOLEAN',
  tinyint: 'TINYINT',
  smallint: 'SMALLINT',
  int: 'INTEGER',
  bigint: 'BIGINT',
  float: 'FLOAT',
  double: 'DOUBLE',
  string: 'VARCHAR',
  binary: 'BLOB',
  date: 'DATE',
  timestamp: 'TIMESTAMP',
  timestamp_ntz: 'TIMESTAMP',
  interval: 'INTERVAL',
};

export interface Field {
  name: string;
  type: Type;
  /** Why a query may not read it. Such a field is not in DuckDB's value. */
  refusal?: string;
  /** A view's column that `*` leaves out, such as `_metadata`. */
  isMetadata?: boolean;
}

export const INTERVAL_UNITS = ['year', 'month', 'day', 'hour', 'minute', 'second'] as const;
export type IntervalUnit = (typeof INTERVAL_UNITS)[number];

export type Decimal = { kind: 'decimal'; precision: number; scale: number };
export type ArrayType = { kind: 'array'; element: Type };
export type MapType = { kind: 'map'; key: Type; value: Type };
export type Struct = { kind: 'struct'; fields: Field[] };
/** DuckDB holds it as a number of months or of microseconds. */
export type Interval = { kind: 'interval'; start: IntervalUnit; end: IntervalUnit };
/** Spark's types. `void` is that of a bare NULL, and `interval` the older kind that has months, days and time. */
export type Type = keyof typeof SCALARS | Decimal | Interval | ArrayType | MapType | Struct;

export const decimal = (precision: number, scale: number): Decimal => ({
  kind: 'decimal',
  precision: Math.min(precision, 38),
  scale: Math.min(scale, 38),
});
export const arrayOf = (element: Type): ArrayType => ({ kind: 'array', element });
export const mapOf = (key: Type, value: Type): MapType => ({ kind: 'map', key, value });

/** From the greatest of the units to the least. They may be written in any case, and in the plural. */
export function intervalOver(written: string[]): Interval {
  const names = written.map((unit) => unit.toLowerCase().replace(/s$/, ''));
  const units = INTERVAL_UNITS.filter((unit) => names.includes(unit));
  const [start, end] = [units[0], units.at(-1)];
  const areMonths = units.map((unit) => unit === 'year' || unit === 'month');
  if (!start || !end || units.length < new Set(names).size || new Set(areMonths).size > 1)
    refuse(`There is no interval of ${[...new Set(names)].join(' and ')}`);
  return { kind: 'interval', start, end };
}

export function structOf(fields: Field[]): Struct {
  const names = fields.map(({ name }) => name.toLowerCase());
  const twice = names.find((name, n) => names.indexOf(name) !== n);
  if (twice !== undefined) refuse(`A struct with two fields named ${twice} is not supported`);
  if (fields.length === 0 || names.includes('')) refuse('A struct or a field name that is empty is not supported');
  return { kind: 'struct', fields };
}

const kindOf = (type: Type) => (typeof type === 'string' ? type : type.kind);
export const isDecimal = (type: Type): type is Decimal => kindOf(type) === 'decimal';
export const isInterval = (type: Type): type is Interval => typeof type !== 'string' && type.kind === 'interval';
export const isYearMonth = ({ start }: Interval) => start === 'year' || start === 'month';
export const isArray = (type: Type): type is ArrayType => kindOf(type) === 'array';
export const isMap = (type: Type): type is MapType => kindOf(type) === 'map';
export const isStruct = (type: Type): type is Struct => kindOf(type) === 'struct';
export const isNested = (type: Type) => isArray(type) || isMap(type) || isStruct(type);
export const isFloating = (type: Type) => type === 'float' || type === 'double';
/** The time zone is UTC, so the two kinds hold the same values. */
export const isTimestamp = (type: Type) => type === 'timestamp' || type === 'timestamp_ntz';
export const isTime = (type: Type) => type === 'date' || isTimestamp(type);
export const isIntegral = (type: Type) => bitsOf(type) > 0;
export const isNumeric = (type: Type) => isIntegral(type) || isFloating(type) || isDecimal(type);
export const sameType = (a: Type, b: Type) => sparkName(a) === sparkName(b);

/** 0 if it is no integer. */
export function bitsOf(type: Type): number {
  return type === 'tinyint' ? 8 : type === 'smallint' ? 16 : type === 'int' ? 32 : type === 'bigint' ? 64 : 0;
}

export const elementOf = (type: Type) =>
  isArray(type) ? type.element : refuse(`Expected an array, not ${sparkName(type)}`);
export const asMap = (type: Type) => (isMap(type) ? type : refuse(`Expected a map, not ${sparkName(type)}`));
export const fieldsOf = (type: Type) =>
  isStruct(type) ? type.fields : refuse(`Expected a struct, not ${sparkName(type)}`);

/** The type and all types inside it. */
export function typesIn(type: Type): Type[] {
  const inner = isArray(type)
    ? [type.element]
    : isMap(type)
      ? [type.key, type.value]
      : isStruct(type)
        ? type.fields.map((field) => field.type)
        : [];
  return [type, ...inner.flatMap(typesIn)];
}

/** The same type, with another for each scalar in it. */
export function withScalarTypes(type: Type, change: (scalar: Type) => Type): Type {
  const changed = (inner: Type) => withScalarTypes(inner, change);
  if (isArray(type)) return arrayOf(changed(type.element));
  if (isMap(type)) return mapOf(changed(type.key), changed(type.value));
  if (!isStruct(type)) return change(type);
  return { kind: 'struct', fields: type.fields.map((field) => ({ ...field, type: changed(field.type) })) };
}

export function sparkName(type: Type): string {
  if (typeof type === 'string') return type;
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.kind === 'interval') return `interval ${[...new Set([type.start, type.end])].join(' to ')}`;
  if (type.kind === 'array') return `array<${sparkName(type.element)}>`;
  if (type.kind === 'map') return `map<${sparkName(type.key)},${sparkName(type.value)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${sparkName(field.type)}`)}>`;
}

export function duckName(type: Type): string {
  if (typeof type === 'string') return SCALARS[type];
  if (type.kind === 'decimal') return sparkName(type);
  if (type.kind === 'interval') return 'BIGINT';
  if (type.kind === 'array') return `${duckName(type.element)}[]`;
  if (type.kind === 'map') return `MAP(${duckName(type.key)}, ${duckName(type.value)})`;
  const fields = heldFields(type).map((field) => `${duckdbDialect.name(field.name)} ${duckName(field.type)}`);
  return `STRUCT(${fields.join(', ')})`;
}

/** Those that DuckDB's value has. It must have at least one. */
export function heldFields({ fields }: Struct): Field[] {
  const held = fields.filter(({ refusal }) => !refusal);
  return held.length > 0 ? held : [{ name: 'millrace_nothing', type: 'string' }];
}

/** Throws if the type has a field that may not be read, at any depth. */
export function readable(type: Type): Type {
  const fields = typesIn(type).flatMap((inner) => (isStruct(inner) ? inner.fields : []));
  for (const { refusal } of fields) if (refusal) refuse(refusal);
  return type;
}

/** The scalar types that a query can name. */
export const CAST_TARGETS = [
  'boolean',
  'tinyint',
  'smallint',
  'int',
  'bigint',
  'float',
  'double',
  'string',
  'binary',
  'date',
  'timestamp',
] as const;

const ALIASES = new Map<string, Type>([
  ...CAST_TARGETS.map((name): [string, Type] => [name, name]),
  ...Object.entries<Type>({
    byte: 'tinyint',
    short: 'smallint',
    integer: 'int',
    long: 'bigint',
    real: 'float',
    varchar: 'string',
    char: 'string',
    timestamp_ltz: 'timestamp',
    timestamp_ntz: 'timestamp_ntz',
  }),
]);

export const scalarNamed = (name: string) => ALIASES.get(name);

export function typeNamed({ name, sizes = [], types = [], fields, units }: TypeName): Type {
  if (units) return intervalOver(units);
  const [first, second] = types.map(typeNamed);
  if (fields) return structOf(fields.map((field) => ({ name: field.name, type: typeNamed(field.type) })));
  if (name === 'array' && first && !second) return arrayOf(first);
  if (name === 'map' && first && second) return mapOf(first, second);
  if (['decimal', 'dec', 'numeric'].includes(name)) {
    const [precision = 10, scale = 0] = sizes;
    return precision >= 1 && precision <= 38 && scale <= precision
      ? decimal(precision, scale)
      : refuse(`There is no type decimal(${sizes})`);
  }
  return scalarNamed(name) ?? refuse(`The type ${name} is not supported`);
}
