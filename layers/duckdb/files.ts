import { join, type Sql, sql } from '../sql/sql.ts';

/** DuckDB takes every path that it reads for a pattern. This one matches only itself. */
export function exactPath(path: string): string {
  return path.replace(/[*?[]/g, '[$&]');
}

export function readParquet(paths: string[]): Sql {
  return sql`read_parquet([${join(paths.map(exactPath))}], hive_partitioning = false)`;
}

/** Row groups are capped in bytes, so that wide rows need no more memory than narrow ones. */
export function writeParquet(query: Sql, path: string): Sql {
  return sql`COPY (${query}) TO ${path} (FORMAT parquet, ROW_GROUP_SIZE_BYTES '32MiB')`;
}
