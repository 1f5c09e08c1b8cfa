import type { Table, TableName } from '../core/tables/table.ts';
import { logNameOf } from '../outputs/history/tables.ts';
import type { Column } from '../sql/index.ts';
import type { Pipeline } from './pipeline.ts';

/** A pipeline's table as the warehouse knows it. Its columns depend on the data. */
export const asTable = ({ schema, name }: TableName, columns: Column[] = []): Table =>
  schema ? { schema, name, columns } : { name, columns };

/** The table in which AUTO CDC keeps a table's events. */
export const logOf = (table: TableName, columns?: Column[]) =>
  asTable({ ...table, name: logNameOf(table.name) }, columns);

export const tablesOfPipeline = ({ tables }: Pipeline): Table[] =>
  tables.flatMap((table) => [asTable(table), ...(table.mode === 'history' ? [logOf(table)] : [])]);
