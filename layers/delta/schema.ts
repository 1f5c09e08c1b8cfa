import * as z from 'zod';
import type { ColumnType, ScalarType } from '../sql/index.ts';
import { type MetaData, parsed, unsupported } from './actions.ts';

/** A column of a Delta table. With column mapping, the files know it and its nested fields by other names. */
export interface DeltaColumn {
  name: string;
  type: ColumnType;
  physicalName: string;
  physicalType: ColumnType;
  isPartition: boolean;
  /** If the table maps its columns by their ids in Parquet: the ids and physical names of this one and its fields. */
  fieldIds?: [id: number, physicalName: string][];
}

export type SparkType =
  | string
  | { type: 'array'; elementType: SparkType; containsNull?: boolean }
  | { type: 'map'; keyType: SparkType; valueType: SparkType; valueContainsNull?: boolean }
  | { type: 'struct'; fields: SparkField[] };

/** A field as the log's schema has it. */
export interface SparkField {
  name: string;
  type: SparkType;
  nullable?: boolean;
  metadata?: { 'delta.columnMapping.physicalName'?: string; 'delta.columnMapping.id'?: number };
}

const SparkType: z.ZodType<SparkType> = z.lazy(() =>
  z.union([
    z.string(),
    z.object({ type: z.literal('array'), elementType: SparkType }),
    z.object({ type: z.literal('map'), keyType: SparkType, valueType: SparkType }),
    Struct,
  ]),
);

const Mapping = z.object({ 'delta.columnMapping.physicalName': z.string(), 'delta.columnMapping.id': z.int() });
const Struct = z.object({
  type: z.literal('struct'),
  fields: z.array(z.object({ name: z.string(), type: SparkType, metadata: Mapping.partial().optional() })),
});

const SCALARS = new Map<string, ScalarType>([
  ['string', 'text'],
  ['boolean', 'boolean'],
  ['byte', 'int'],
  ['short', 'int'],
  ['integer', 'int'],
  ['long', 'bigint'],
  ['float', 'float'],
  ['double', 'double'],
  ['binary', 'binary'],
  ['date', 'date'],
  ['timestamp', 'timestamp'],
  ['timestamp_ntz', 'timestamp'],
  // No file holds it, so it is null in every row.
  ['void', 'text'],
]);

export const fieldsOf = (schemaString: string): SparkField[] => parsed(Struct, schemaString, 'its schema').fields;

export function columnsOf({ partitionColumns, configuration }: MetaData, schemaString: string): DeltaColumn[] {
  const mode = configuration?.['delta.columnMapping.mode']?.toLowerCase() ?? 'none';
  if (!['none', 'name', 'id'].includes(mode)) throw unsupported(`column mapping by ${mode}`);
  const physicalNameOf = ({ name, metadata }: SparkField) =>
    mode === 'none' ? name : (metadata?.['delta.columnMapping.physicalName'] ?? name);

  function fieldIdsOf(field: SparkField): [number, string][] {
    const id = field.metadata?.['delta.columnMapping.id'];
    const nested = fieldsIn(field.type).flatMap(fieldIdsOf);
    return id === undefined ? nested : [[id, physicalNameOf(field)], ...nested];
  }

  return fieldsOf(schemaString).map((field) => ({
    name: field.name,
    type: columnType(field.type, ({ name }) => name),
    physicalName: physicalNameOf(field),
    physicalType: columnType(field.type, physicalNameOf),
    isPartition: partitionColumns?.some((name) => name.toLowerCase() === field.name.toLowerCase()) ?? false,
    fieldIds: mode === 'id' ? fieldIdsOf(field) : undefined,
  }));
}

/** The fields one level inside a type. */
export function fieldsIn(type: SparkType): SparkField[] {
  if (typeof type === 'string') return [];
  if (type.type === 'array') return fieldsIn(type.elementType);
  return type.type === 'map' ? [type.keyType, type.valueType].flatMap(fieldsIn) : type.fields;
}

function columnType(type: SparkType, nameOf: (field: SparkField) => string): ColumnType {
  if (typeof type === 'string') {
    const [, precision, scale] = /^decimal\((\d+), ?(\d+)\)$/.exec(type) ?? [];
    const scalar = precision ? (`decimal(${Number(precision)},${Number(scale)})` as const) : SCALARS.get(type);
    if (!scalar) throw unsupported(`the type ${type}`);
    return scalar;
  }
  if (type.type === 'array') return { kind: 'array', element: columnType(type.elementType, nameOf) };
  if (type.type === 'map')
    return { kind: 'map', key: columnType(type.keyType, nameOf), value: columnType(type.valueType, nameOf) };
  const fields = type.fields.map((field) => ({
    name: nameOf(field),
    type: columnType(field.type, nameOf),
  }));
  return { kind: 'struct', fields };
}
