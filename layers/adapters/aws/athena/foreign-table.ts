import { InputError } from '../../../base/errors.ts';
import type { ForeignTable } from '../../../core/ports/warehouse.ts';
import { name, type ScalarType, sql } from '../../../sql/index.ts';
import type { GlueCatalog } from './glue-catalog.ts';

const TYPES: [RegExp, ScalarType][] = [
  [/^(string|(var)?char|uuid)\b/, 'text'],
  [/^(tinyint|smallint|int|integer|bigint)$/, 'bigint'],
  [/^timestamp/, 'timestamp'],
  ...(['boolean', 'float', 'double', 'date', 'binary'] as const).map((type): [RegExp, ScalarType] => [
    new RegExp(`^${type}$`),
    type,
  ]),
];

function scalarOf(type: string): ScalarType | undefined {
  if (!type.startsWith('decimal')) return TYPES.find(([pattern]) => pattern.test(type))?.[1];
  const [precision = 10, scale = 0] = type.match(/\d+/g)?.map(Number) ?? [];
  return `decimal(${precision},${scale})`;
}

export async function findForeignTable(catalog: GlueCatalog, fullName: string): Promise<ForeignTable> {
  const [database = '', table = ''] = fullName.split('.');
  const entry = (await catalog.find(database, table))?.entry;
  if (!entry) throw new InputError(`The Glue catalog has no table ${fullName}.`);
  const columns = [...(entry.StorageDescriptor?.Columns ?? []), ...(entry.PartitionKeys ?? [])]
    // Glue keeps the columns that an Iceberg table has dropped.
    .filter(({ Parameters }) => Parameters?.['iceberg.field.current'] !== 'false')
    .map(({ Name = '', Type = '' }) => ({ name: Name.toLowerCase(), type: Type, as: scalarOf(Type.toLowerCase()) }));
  // Iceberg never writes a path twice, and Athena gives no size or time for its files.
  const fileVersion =
    entry.Parameters?.table_type?.toUpperCase() === 'ICEBERG'
      ? sql`''`
      : sql`concat(CAST("$file_size" AS varchar), ' ', CAST("$file_modified_time" AS varchar))`;
  return {
    name: fullName,
    rows: name(database, table),
    columns,
    fileVersion: entry.TableType === 'VIRTUAL_VIEW' ? undefined : fileVersion,
  };
}
