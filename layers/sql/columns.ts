/** What both warehouses can store. Timestamps are UTC, with microseconds. */
export type ColumnType =
  'text' | 'boolean' | 'int' | 'bigint' | 'double' | `decimal(${number},${number})` | 'date' | 'timestamp';

export interface Column {
  name: string;
  type: ColumnType;
}

export function columns(types: Record<string, ColumnType>): Column[] {
  return Object.entries(types).map(([name, type]) => ({ name, type }));
}
