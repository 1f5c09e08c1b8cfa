import { join, name, type Sql, sql } from '../sql/index.ts';

/** DuckDB takes every path that it reads for a pattern. This one matches only itself. */
export function exactPath(path: string): string {
  return path.replace(/[*?[]/g, '[$&]');
}

export function readParquet(paths: string[]): Sql {
  return sql`read_parquet([${join(paths.map(exactPath))}], hive_partitioning = false)`;
}

/** Large dictionaries and Bloom filters cost more to build than they save in a file that is read a few times. */
export const QUICK_PARQUET = sql`
  FORMAT parquet, DICTIONARY_SIZE_LIMIT 256, STRING_DICTIONARY_PAGE_SIZE_LIMIT 16384, WRITE_BLOOM_FILTER false`;

/**
 * Row groups are capped in bytes, so that wide rows need no more memory than narrow ones. With `partitionBy` the path
 * is a folder, and a row group is held for each value at once, so they are smaller.
 */
export function writeParquet(query: Sql, path: string, partitionBy?: string): Sql {
  const layout = partitionBy
    ? sql`PARTITION_BY (${name(partitionBy)}), ROW_GROUP_SIZE 8192`
    : sql`ROW_GROUP_SIZE_BYTES '32MiB'`;
  return sql`COPY (${query}) TO ${path} (${QUICK_PARQUET}, ${layout})`;
}

/**
 * Writes the texts of a query's column `line` as they are, each with a line feed. With no quote character, FORCE_QUOTE
 * only spares DuckDB the search for what would need one. The format `blob` would make a system call for every row.
 */
export function writeLines(query: Sql, path: string): Sql {
  return sql`
    COPY (SELECT line FROM (${query})) TO ${path}
    (FORMAT csv, HEADER false, QUOTE '', ESCAPE '', FORCE_QUOTE *, NEW_LINE '\\n', COMPRESSION none)`;
}
