import { randomUUID } from 'node:crypto';
import { asStored } from '../../layers/core/tables/exact-timestamps.ts';
import { readParquet, writeParquet } from '../../layers/duckdb/files.ts';
import { conformed, noRows } from '../../layers/sql/index.ts';

/**
 * Runs the first two stages of a split query, by way of real files, and gives the DuckDB query for the third. A site is
 * a `warehouse`, the `store` that it reads, and a `scratch` for local files.
 */
export async function inStages({ branches, gather, gathered, finish }, engine, { warehouse, store, scratch }) {
  const datasetOf = (columns) => {
    const name = `rows_${randomUUID().slice(0, 8)}`;
    return { name, columns, folder: `work/split/${name}/` };
  };
  const staged = branches.map(async ({ columns, rows }) => {
    const dataset = datasetOf(columns);
    const path = scratch.file('parquet');
    await engine.run(writeParquet(conformed(rows, asStored(columns)), path));
    await store.moveIn(`${dataset.folder}rows.parquet`, path);
    return warehouse.staged(dataset);
  });
  const keys = await warehouse.export(gather(await Promise.all(staged)), datasetOf(gathered));
  const paths = await Promise.all(keys.map((key) => store.localPath(key, scratch.file('parquet'))));
  return finish(paths.length > 0 ? readParquet(paths) : noRows(gathered));
}
