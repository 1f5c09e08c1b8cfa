import { isDeepStrictEqual } from 'node:util';

type DecimalType = `decimal(${number},${number})`;

/** What both warehouses can store. Timestamps are UTC, with microseconds. */
export type ScalarType =
  'text' | 'boolean' | 'int' | 'bigint' | 'float' | 'double' | 'binary' | DecimalType | 'date' | 'timestamp';

/** A scalar, or any nesting of arrays, maps and structs. */
export type ColumnType =
  | ScalarType
  | { kind: 'array'; element: ColumnType }
  | { kind: 'map'; key: ColumnType; value: ColumnType }
  | { kind: 'struct'; fields: Column[] };

/** A column of a table, or a field of a struct. */
export interface Column {
  name: string;
  type: ColumnType;
}

export type ScalarColumn = Column & { type: ScalarType };

export function columns<Type extends ColumnType>(types: Record<string, Type>): { name: string; type: Type }[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}

export function withScalars(type: ColumnType, change: (scalar: ScalarType) => ScalarType): ColumnType {
  if (typeof type === 'string') return change(type);
  if (type.kind === 'array') return { ...type, element: withScalars(type.element, change) };
  if (type.kind === 'map')
    return { ...type, key: withScalars(type.key, change), value: withScalars(type.value, change) };
  return { ...type, fields: type.fields.map(({ name, type }) => ({ name, type: withScalars(type, change) })) };
}

export const sameColumns = (a: Column[], b: Column[]) => isDeepStrictEqual(a, b);

export const isDecimalType = (type: ScalarType): type is DecimalType => type.startsWith('decimal');

export const isNumberType = (type: ScalarType) => /^(int|bigint|float|double|decimal)/.test(type);

export function digitsOf(type: DecimalType): [precision: number, scale: number] {
  const [precision = 0, scale = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  return [precision, scale];
}

/** The digits before and after the point, for a type that holds its numbers exactly. */
export function exactDigitsOf(type: ScalarType): { whole: number; scale: number } | undefined {
  if (type === 'int' || type === 'bigint') return { whole: type === 'int' ? 10 : 19, scale: 0 };
  if (!isDecimalType(type)) return undefined;
  const [precision, scale] = digitsOf(type);
  return { whole: precision - scale, scale };
}
