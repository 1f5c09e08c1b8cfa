import { messageOf } from '../../base/errors.ts';
import type { Run } from '../../core/workflow/run.ts';
import { exactPath, writeParquet } from '../../duckdb/files.ts';
import { aliased, cast, name, type Sql, sql } from '../../sql/sql.ts';
import { chunkBytesOf, type Extent } from '../chunk.ts';
import { FileFault } from '../file-fault.ts';
import { columnKey, type TableSource } from '../source.ts';
import { startsWith } from '../text/blocks.ts';
import { checkColumns } from './required-columns.ts';

export const isParquet = (head: Buffer) => startsWith(head, '5041523115') || startsWith(head, '5041523119');

// Packed rows can be far smaller than the same rows as text, which is what a chunk's size stands for.
const MIN_ROW_BYTES = 32;

/**
 * Copies the source's columns of a local file, as text, into chunks in a folder. A row's number stands for its line.
 */
export async function cutParquet(run: Run, whole: string, source: TableSource, folder: string): Promise<Extent[]> {
  const { engine, scratch, files } = run;
  const file = sql`read_parquet(${exactPath(whole)}, hive_partitioning = false, binary_as_string = true)`;
  const unreadable = (error: unknown) => {
    if (!/^(Invalid|Not implemented|TProtocol)/.test(messageOf(error))) throw error;
    throw new FileFault('is a truncated or damaged Parquet file. Copy it again.', { detail: messageOf(error) });
  };
  const found = (await engine.rows(sql`DESCRIBE FROM ${file}`).catch(unreadable)).map((row) => row.column_name ?? '');
  checkColumns(source, found);
  const texts = source.columns.map((column, n): [string, Sql] => {
    const heading = found.find((heading) => columnKey(heading) === columnKey(column.name));
    return [`field_${n}`, sql`nullif(${cast(heading === undefined ? null : name(heading), 'text')}, '')`];
  });

  const [size] = await engine.rows(sql`
      SELECT (SELECT count(*) FROM ${file}) AS total, sum(total_uncompressed_size) AS bytes
      FROM parquet_metadata(${exactPath(whole)})`);
  const total = Number(size?.total);
  const rowBytes = Math.max(Number(size?.bytes) / total, MIN_ROW_BYTES);
  const rowsEach = Math.ceil(chunkBytesOf(run) / rowBytes);
  const extents: Extent[] = [];
  for (let first = 0; first < total; first += rowsEach) {
    const records = Math.min(rowsEach, total - first);
    const rows = sql`
        SELECT file_row_number + 1 AS line_no, ${aliased(texts)} FROM ${file}
        WHERE file_row_number >= ${first} AND file_row_number < ${first + records}`;
    const path = scratch.file('parquet');
    await engine.run(writeParquet(rows, path)).catch(unreadable);
    const copy = `${folder}${extents.length}.parquet`;
    await files.moveIn(copy, path);
    extents.push({ at: { copy }, firstLine: first + 1, records, bytes: Math.ceil(records * rowBytes) });
  }
  return extents;
}
