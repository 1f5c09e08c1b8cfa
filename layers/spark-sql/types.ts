import { duckdbDialect } from '../sql/dialect.ts';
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
  interval: 'INTERVAL',
};

export interface Field {
  name: string;
  type: Type;
}

export type Decimal = { kind: 'decimal'; precision: number; scale: number };
export type ArrayType = { kind: 'array'; element: Type };
export type MapType = { kind: 'map'; key: Type; value: Type };
export type Struct = { kind: 'struct'; fields: Field[] };
/** Spark's types. `void` is that of a bare NULL. */
export type Type = keyof typeof SCALARS | Decimal | ArrayType | MapType | Struct;

export const decimal = (precision: number, scale: number): Decimal => ({
  kind: 'decimal',
  precision: Math.min(precision, 38),
  scale: Math.min(scale, 38),
});
export const arrayOf = (element: Type): ArrayType => ({ kind: 'array', element });
export const mapOf = (key: Type, value: Type): MapType => ({ kind: 'map', key, value });

export function structOf(fields: Field[]): Struct {
  const names = fields.map(({ name }) => name.toLowerCase());
  const twice = names.find((name, n) => names.indexOf(name) !== n);
  if (twice !== undefined) refuse(`A struct with two fields named ${twice} is not supported`);
  if (fields.length === 0 || names.includes('')) refuse('A struct or a field name that is empty is not supported');
  return { kind: 'struct', fields };
}

const kindOf = (type: Type) => (typeof type === 'string' ? type : type.kind);
export const isDecimal = (type: Type): type is Decimal => kindOf(type) === 'decimal';
export const isArray = (type: Type): type is ArrayType => kindOf(type) === 'array';
export const isMap = (type: Type): type is MapType => kindOf(type) === 'map';
export const isStruct = (type: Type): type is Struct => kindOf(type) === 'struct';
export const isNested = (type: Type) => isArray(type) || isMap(type) || isStruct(type);
export const isFloating = (type: Type) => type === 'float' || type === 'double';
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

export function sparkName(type: Type): string {
  if (typeof type === 'string') return type;
  if (type.kind === 'decimal') return `decimal(${type.precision},${type.scale})`;
  if (type.kind === 'array') return `array<${sparkName(type.element)}>`;
  if (type.kind === 'map') return `map<${sparkName(type.key)},${sparkName(type.value)}>`;
  return `struct<${type.fields.map((field) => `${field.name}:${sparkName(field.type)}`)}>`;
}

export function duckName(type: Type): string {
  if (typeof type === 'string') return SCALARS[type];
  if (type.kind === 'decimal') return sparkName(type);
  if (type.kind === 'array') return `${duckName(type.element)}[]`;
  if (type.kind === 'map') return `MAP(${duckName(type.key)}, ${duckName(type.value)})`;
  const fields = type.fields.map((field) => `${duckdbDialect.name(field.name)} ${duckName(field.type)}`);
  return `STRUCT(${fields.join(', ')})`;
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
  }),
]);

export const scalarNamed = (name: string) => ALIASES.get(name);

export function typeNamed({ name, sizes = [], types = [], fields }: TypeName): Type {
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
