import pMap from 'p-map';
import type { ObjectStore } from '../layers/core/ports/object-store.ts';
import { readParquet } from '../layers/duckdb/files.ts';
import type { Reader } from '../layers/duckdb/reader.ts';
import { type Column, conformed, noRows, type Sql, sql } from '../layers/sql/index.ts';

/** The rows of some Parquet files of a store. */
export async function storedRows(
  { scratch }: Reader,
  store: ObjectStore,
  keys: string[],
  columns: Column[],
): Promise<Sql> {
  if (keys.length === 0) return noRows(columns);
  const paths = await pMap(keys, (key) => store.localPath(key, scratch.file('parquet')), { concurrency: 8 });
  return sql`(${conformed(sql`FROM ${readParquet(paths)}`, columns)})`;
}
