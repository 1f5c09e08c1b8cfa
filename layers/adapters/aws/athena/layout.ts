import { fullName, type Table } from '../../../core/ports/warehouse.ts';

/** Each schema is a Glue database of its own, named after the environment's. */
export const databaseOf = (database: string, { schema }: Pick<Table, 'schema'>) =>
  schema ? `${database}_${schema}` : database;

/** In the data bucket. */
export const folderOf = (table: Table) => `tables/${fullName(table)}/`;
