import { readdir } from 'node:fs/promises';
import { join as joinPath } from 'node:path';
import type { Engine } from '../../../duckdb/engine.ts';
import { readParquet, writeParquet } from '../../../duckdb/files.ts';
import { type Column, conformed, names, noRows, type Sql, sql, unionAll } from '../../../sql/index.ts';

/*
 * A stored table has no index, as that would slow every load and must fit in memory. These keep large tables workable.
 */

/** A stored table, and the columns by which its rows are looked up. */
export interface Keyed {
  engine: Engine;
  stored: Sql;
  columns: Column[];
  key: Column[];
  /** A column of the user's has that name. */
  hidesRowid: boolean;
}

const ROW_GROUP = 122_880;
const ROWS_PER_PART = 1_500_000;

/** Copies the rows of some keys to a file. Only the key is read from the row groups that hold none of them. */
export async function copyRowsOfKeys(keyed: Keyed, keys: Sql, path: string): Promise<Sql> {
  const { engine, stored, columns, key, hidesRowid } = keyed;
  const wanted = sql`SEMI JOIN (${conformed(keys, key)}) USING (${names(key)})`;
  const copied = async (rows: Sql) => {
    await engine.run(writeParquet(sql`SELECT ${names(columns)} FROM (${rows}) ${wanted}`, path));
    return conformed(sql`FROM ${readParquet([path])}`, columns);
  };
  if (hidesRowid) return copied(sql`FROM ${stored}`);

  const hits = await engine.rows(sql`
    SELECT min(millrace_place) AS first, max(millrace_place) AS last
    FROM (SELECT rowid AS millrace_place, ${names(key)} FROM ${stored})
    ${wanted}
    GROUP BY millrace_place // ${ROW_GROUP}
    ORDER BY 1`);
  const stretches: { first: number; last: number }[] = [];
  for (const { first, last } of hits) {
    const previous = stretches.at(-1);
    if (previous && Number(first) - previous.last < ROW_GROUP) previous.last = Number(last);
    else stretches.push({ first: Number(first), last: Number(last) });
  }
  if (stretches.length === 0) return sql`SELECT * FROM ${noRows(columns)}`;
  return copied(
    unionAll(stretches.map(({ first, last }) => sql`FROM ${stored} WHERE rowid BETWEEN ${first} AND ${last}`)),
  );
}

/**
 * Partitions a large table by key, into files that can each be sorted in memory. That is twice as quick as spilling.
 */
export async function partitionByKey({ engine, stored, columns, key }: Keyed, folder: string): Promise<Sql[]> {
  const [size] = await engine.rows(sql`SELECT count(*) AS total FROM ${stored}`);
  const parts = Math.min(Math.ceil(Number(size?.total) / ROWS_PER_PART), 100);
  if (parts <= 1) return [sql`SELECT * FROM ${stored}`];
  const partitioned = sql`SELECT *, hash(${names(key)}) % ${parts} AS millrace_part FROM ${stored}`;
  await engine.run(writeParquet(partitioned, folder, 'millrace_part'));
  const rowsIn = async (part: string) => {
    const files = (await readdir(joinPath(folder, part))).map((file) => joinPath(folder, part, file));
    return conformed(sql`FROM ${readParquet(files)}`, columns);
  };
  return Promise.all((await readdir(folder)).map(rowsIn));
}
