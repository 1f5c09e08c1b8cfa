import type { Column } from '../sql/columns.ts';
import { athenaDialect, type ColumnType, digitsOf, isDecimalType } from '../sql/index.ts';
import { refuse } from './refusal.ts';
import { arrayOf, decimal, type Field, heldFields, mapOf, type Type } from './types.ts';

/** The Spark type of a column that we have read or stored. */
export function sparkTypeOf(type: ColumnType): Type {
  if (typeof type !== 'string') {
    if (type.kind === 'struct') return { kind: 'struct', fields: sparkFieldsOf(type.fields) };
    return type.kind === 'array'
      ? arrayOf(sparkTypeOf(type.element))
      : mapOf(sparkTypeOf(type.key), sparkTypeOf(type.value));
  }
  if (isDecimalType(type)) return decimal(...digitsOf(type));
  return type === 'text' ? 'string' : type;
}

export function sparkFieldsOf(columns: Column[]): Field[] {
  return columns.map(({ name, type }) => ({ name, type: sparkTypeOf(type) }));
}

/** The column that holds a Spark type. Iceberg has nothing narrower than INT, and lower-cases the names in structs. */
export function columnTypeOf(type: Type): ColumnType {
  if (type === 'interval') refuse('What make_interval gives can only be added to a time, or taken from one');
  if (type === 'string' || type === 'void') return 'text';
  if (type === 'tinyint' || type === 'smallint') return 'int';
  if (type === 'timestamp_ntz') return 'timestamp';
  if (typeof type === 'string') return type;
  switch (type.kind) {
    case 'interval':
      return 'bigint';
    case 'decimal':
      return `decimal(${type.precision},${type.scale})`;
    case 'array':
      return { kind: 'array', element: columnTypeOf(type.element) };
    case 'map':
      return { kind: 'map', key: columnTypeOf(type.key), value: columnTypeOf(type.value) };
    case 'struct':
      return {
        kind: 'struct',
        fields: heldFields(type).map((field) => ({ name: field.name.toLowerCase(), type: columnTypeOf(field.type) })),
      };
  }
}

export const athenaName = (type: Type) => athenaDialect.type(columnTypeOf(type));
