import { checksumOf } from '../base/checksum.ts';
import type { Run } from '../core/workflow/run.ts';
import { readParquet } from '../duckdb/files.ts';
import { sql } from '../sql/index.ts';
import { cutParquet } from './scan/cut-parquet.ts';
import type { TableSource } from './source.ts';

/* For a feed whose rows the warehouse has exported as Parquet. */

export async function cutExport(run: Run, key: string, source: TableSource) {
  const path = await run.files.localPath(key);
  // A sum, because an export gives its rows in any order and in any number of files.
  const [total] = await run.engine.rows(sql`
    SELECT sum(md5_number_lower(CAST(to_json(exported) AS varchar))) AS sum
    FROM ${readParquet([path])} AS exported`);
  const { layout, extents } = await cutParquet(run, path, source, run.work.copiesOf(checksumOf(key).slice(0, 16)));
  return { source: source.name, layout, extents, sum: total?.sum ?? '0' };
}

/** The files of one table together. Undefined if they have no rows. */
export function joinExports(files: Awaited<ReturnType<typeof cutExport>>[]) {
  const extents = files.flatMap((file) => file.extents);
  const sha256 = checksumOf(String(files.reduce((sum, file) => sum + BigInt(file.sum), 0n)));
  return files[0] && extents.length > 0 ? { sha256, layout: files[0].layout, extents } : undefined;
}
