import { type DuckDBType, DuckDBTypeId as Id } from '@duckdb/node-api';
import type { ColumnType, ScalarType } from '../sql/index.ts';

const SCALARS: [ScalarType, Id[]][] = [
  ['boolean', [Id.BOOLEAN]],
  ['int', [Id.TINYINT, Id.SMALLINT, Id.INTEGER, Id.UTINYINT, Id.USMALLINT]],
  ['bigint', [Id.BIGINT, Id.UINTEGER]],
  ['decimal(38,0)', [Id.UBIGINT]],
  ['float', [Id.FLOAT]],
  ['double', [Id.DOUBLE]],
  ['binary', [Id.BLOB]],
  ['date', [Id.DATE]],
  ['timestamp', [Id.TIMESTAMP, Id.TIMESTAMP_TZ, Id.TIMESTAMP_S, Id.TIMESTAMP_MS, Id.TIMESTAMP_NS]],
];

/** The nearest type that a table can have. */
export function columnType(type: DuckDBType): ColumnType {
  switch (type.typeId) {
    case Id.DECIMAL:
      return `decimal(${type.width},${type.scale})`;
    case Id.LIST:
    case Id.ARRAY:
      return { kind: 'array', element: columnType(type.valueType) };
    case Id.MAP:
      return { kind: 'map', key: columnType(type.keyType), value: columnType(type.valueType) };
    case Id.STRUCT:
      return {
        kind: 'struct',
        fields: type.entryNames.map((name) => ({ name, type: columnType(type.typeForEntry(name)) })),
      };
    default:
      return SCALARS.find(([, ids]) => ids.includes(type.typeId))?.[0] ?? 'text';
  }
}
