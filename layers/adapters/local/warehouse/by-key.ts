import { readdir } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import type { Draft } from '../../../delta/draft.ts';
import { readParquet, writeParquet } from '../../../duckdb/files.ts';
import { type Column, conformed, names, type Sql, sql } from '../../../sql/index.ts';
import { noRows } from '../../../sql/rows.ts';

const ROWS_PER_PART = 1_500_000;

/** The rows whose key is among `keys`. */
export function withKeys(rows: Sql, key: Column[], keys: Sql): Sql {
  return sql`FROM (${rows}) SEMI JOIN (${conformed(keys, key)}) USING (${names(key)})`;
}

/** A query of the stored rows of some keys, in the columns of `wanted`. */
export async function findByKey(draft: Draft, wanted: Column[], key: Column[], keys: Sql): Promise<Sql> {
  const found = await draft.scan(draft.contents.files, { choose: (rows) => withKeys(rows, key, keys) });
  // A table has no index, so every wanted column is read whole. Often no key is stored, which the key alone shows.
  const isWorthAsking = draft.rowCount > ROWS_PER_PART && wanted.length > 2 * key.length;
  const isEmpty =
    isWorthAsking && (await draft.table.reader.engine.rows(sql`SELECT 1 FROM (${found}) LIMIT 1`)).length === 0;
  return isEmpty ? sql`FROM ${noRows(wanted)}` : found;
}

/**
 * Partitions a large table by key, into files that can each be sorted in memory. That is twice as quick as spilling.
 */
export async function partitionByKey(draft: Draft, key: Column[]): Promise<Sql[]> {
  const { engine, scratch } = draft.table.reader;
  const rows = await draft.rows();
  const parts = Math.min(Math.ceil(draft.rowCount / ROWS_PER_PART), 100);
  if (parts <= 1) return [rows];
  const folder = scratch.file('parts');
  const partitioned = sql`SELECT *, hash(${names(key)}) % ${parts} AS millrace_part FROM (${rows})`;
  await engine.run(writeParquet(partitioned, folder, 'millrace_part'));
  const rowsIn = async (part: string) => {
    const files = (await readdir(joinPath(folder, part))).map((file) => joinPath(folder, part, file));
    return conformed(sql`FROM ${readParquet(files)}`, draft.columns);
  };
  return Promise.all((await readdir(folder)).map(rowsIn));
}
