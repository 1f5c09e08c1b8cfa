import { awaitAll } from '../../base/concurrency.ts';
import { syncFile } from '../../base/durability.ts';
import { sumOf } from '../../base/groups.ts';
import { writeDataFiles } from '../../delta/data-files.ts';
import { needsMapping } from '../../delta/write-schema.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { conformed, type Sql } from '../../sql/index.ts';
import { asStored } from '../tables/exact-timestamps.ts';
import type { Dataset, Table } from '../tables/table.ts';
import { chunkName } from './checkpoints.ts';
import type { Run, StagingRun } from './run.ts';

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

/** Whether the warehouse can take staged files for a table's own. With column mapping they need the table's ids. */
export const canStageTableFiles = ({ warehouse }: Run, { columns }: Table) =>
  warehouse.capabilities.keepsStagedFiles === true && !needsMapping(columns);

/** Stores the result of a DuckDB query as files that the commit need not copy. Returns their keys and their rows. */
export async function stageTableFiles(run: Run, dataset: Dataset, index: number, rows: Sql) {
  const written = await writeDataFiles(run, rows, dataset.columns);
  const stored = written.map(async ({ path }, n) => {
    const key = `${dataset.folder}${chunkName(index)}-${n}.parquet`;
    await storeTableFile(run, key, path);
    return key;
  });
  return { keys: await awaitAll(stored), total: sumOf(written, ({ rows }) => rows) };
}

/** Stores a file that a commit may link without reading it, so a power cut must not leave it torn. */
export async function storeTableFile({ files }: StagingRun, key: string, path: string): Promise<void> {
  await syncFile(path);
  await files.moveIn(key, path);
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
