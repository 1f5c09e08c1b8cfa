import type { RunAddress } from '../../../core/records/run-record.ts';
import type { TableName } from '../../../core/tables/table.ts';
import { fullName, type Table } from '../../../core/tables/table.ts';

/** Each schema is a Glue database of its own, named after the environment's. */
export const databaseOf = (database: string, { schema }: Pick<Table, 'schema'>) =>
  schema ? `${database}_${schema}` : database;

export const stagingDatabaseOf = (database: string) => `${database}_staging`;

/** Starts the name of each table that a run has in the staging database. Its clean-up removes those. */
export const stagedPrefixOf = ({ job, runId }: RunAddress) => `${job}_${runId}_`.replaceAll('-', '_');

/** In the data bucket. */
export const folderOf = (table: TableName) => `tables/${fullName(table)}/`;
