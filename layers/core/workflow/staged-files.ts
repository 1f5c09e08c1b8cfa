import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { conformed, type Sql } from '../../sql/index.ts';
import { asStored } from '../tables/exact-timestamps.ts';
import type { Dataset, Table } from '../tables/table.ts';
import { chunkName } from './checkpoints.ts';
import type { StagingRun } from './run.ts';

export const chunkKey = ({ folder }: Dataset, index: number) => `${folder}${chunkName(index)}.parquet`;

/**
 * Stores the result of a DuckDB query as one chunk's file of a dataset. `inspect` can read the file before it leaves.
 */
export async function writeChunkFile<Finding>(
  run: StagingRun,
  dataset: Dataset,
  index: number,
  rows: Sql,
  inspect?: (file: Sql) => Promise<Finding>,
): Promise<Finding | undefined> {
  const path = run.scratch.file('parquet');
  await run.engine.run(writeParquet(conformed(rows, asStored(dataset.columns)), path));
  const finding = await inspect?.(readParquet([path]));
  await run.files.moveIn(chunkKey(dataset, index), path);
  return finding;
}

/** Parquet files of the run, for DuckDB to read. */
export async function readFiles({ files }: StagingRun, keys: string[]): Promise<Sql> {
  return readParquet(await Promise.all(keys.map((key) => files.localPath(key))));
}

/** One chunk's file of a dataset, for DuckDB to read. */
export function readChunkFile(run: StagingRun, dataset: Dataset, index: number): Promise<Sql> {
  return readFiles(run, [chunkKey(dataset, index)]);
}

/** Has the warehouse write a query's rows, for a later step to read with `staged`. Undefined if there are none. */
export async function exportDataset(
  { warehouse, work }: StagingRun,
  table: Table,
  rows: Sql,
): Promise<Dataset | undefined> {
  const [file] = await warehouse.export(rows, work.exportOf(table));
  return file === undefined ? undefined : { ...table, folder: file.replace(/[^/]+$/, '') };
}
