import { type Column, glueType } from '../../sql/index.ts';
import { fullName, type Table } from './table.ts';

/** What a run would do to one table's columns. A dry run's report lists these. */
export interface SchemaChange {
  table: string;
  created: boolean;
  /** Those that differ. A type is null on the side that lacks the column. */
  columns: { name: string; before: string | null; after: string | null }[];
}

export function schemaChangeOf(table: Table, stored: Column[] | undefined): SchemaChange | undefined {
  const typesOf = (columns: Column[] = []) => new Map(columns.map(({ name, type }) => [name, glueType(type)]));
  const before = typesOf(stored);
  const after = typesOf(table.columns);
  const columns = [...new Set([...after.keys(), ...before.keys()])]
    .map((name) => ({ name, before: before.get(name) ?? null, after: after.get(name) ?? null }))
    .filter((column) => column.before !== column.after);
  return columns.length > 0 ? { table: fullName(table), created: !stored, columns } : undefined;
}
