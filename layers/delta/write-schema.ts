import { isDeepStrictEqual } from 'node:util';
import { checksumOf } from '../base/checksum.ts';
import type { Column, ColumnType, ScalarType } from '../sql/index.ts';
import type { MetaData } from './actions.ts';
import { fieldsIn, fieldsOf, type SparkField, type SparkType } from './schema.ts';

/** Without column mapping, Delta allows none of these in the name of a column or a field. */
const FORBIDDEN = /[ ,;{}()\n\t=]/;

export const MAPPING_MODE = 'delta.columnMapping.mode';
const MAX_ID = 'delta.columnMapping.maxColumnId';

const SPARK_NAMES: Partial<Record<ScalarType, string>> = { text: 'string', int: 'integer', bigint: 'long' };

/** Only a forbidden name differs in the files, so mapping can be switched on without writing any of them again. */
const physicalNameOf = (name: string) => (FORBIDDEN.test(name) ? `col-${checksumOf(name).slice(0, 16)}` : name);

function sparkType(type: ColumnType): SparkType {
  if (typeof type === 'string') return SPARK_NAMES[type] ?? type;
  if (type.kind === 'array') return { type: 'array', elementType: sparkType(type.element), containsNull: true };
  if (type.kind === 'struct') return { type: 'struct', fields: type.fields.map(sparkField) };
  return { type: 'map', keyType: sparkType(type.key), valueType: sparkType(type.value), valueContainsNull: true };
}

const sparkField = ({ name, type }: Column): SparkField => ({
  name,
  type: sparkType(type),
  nullable: true,
  metadata: {},
});

/** All fields at any depth, each with a text that names its place. */
function everyField(fields: SparkField[], parent = ''): [path: string, field: SparkField][] {
  return fields.flatMap((field, n) => {
    // A map's key and value may both have a field of one name.
    const isRepeated = fields.findIndex(({ name }) => name === field.name) < n;
    const path = parent + JSON.stringify([field.name, isRepeated]);
    return [[path, field], ...everyField(fieldsIn(field.type), path)];
  });
}

/** Whether a table with these columns needs column mapping. */
export const needsMapping = (columns: Column[]) =>
  everyField(columns.map(sparkField)).some(([, { name }]) => FORBIDDEN.test(name));

/** A table's metadata with other columns. It maps them only if a name needs that, and a field then keeps its id. */
export function withColumns(metaData: MetaData, columns: Column[]): MetaData & { schemaString: string } {
  const fields = columns.map(sparkField);

  const configuration: Record<string, string> = {};
  if (needsMapping(columns)) {
    const earlier = new Map(everyField(metaData.schemaString ? fieldsOf(metaData.schemaString) : []));
    let maxId = Number(metaData.configuration?.[MAX_ID] ?? 0);
    for (const [path, field] of everyField(fields)) {
      field.metadata = {
        'delta.columnMapping.id': earlier.get(path)?.metadata?.['delta.columnMapping.id'] ?? ++maxId,
        'delta.columnMapping.physicalName': physicalNameOf(field.name),
      };
    }
    Object.assign(configuration, { [MAPPING_MODE]: 'name', [MAX_ID]: String(maxId) });
  }
  return { ...metaData, schemaString: JSON.stringify({ type: 'struct', fields }), partitionColumns: [], configuration };
}

/** Whether files with the `stored` columns can be read with the `wanted` ones, by taking null for what they lack. */
export function onlyAdds(stored: Column[], wanted: Column[]): boolean {
  return stored.every(({ name, type }, n) => wanted[n]?.name === name && isExtended(type, wanted[n].type));
}

function isExtended(stored: ColumnType, wanted: ColumnType): boolean {
  if (typeof stored === 'string' || typeof wanted === 'string') return stored === wanted;
  if (stored.kind === 'array' && wanted.kind === 'array') return isExtended(stored.element, wanted.element);
  if (stored.kind === 'struct' && wanted.kind === 'struct') return onlyAdds(stored.fields, wanted.fields);
  return isDeepStrictEqual(stored, wanted);
}
