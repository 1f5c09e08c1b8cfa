import type { Run } from '../../core/workflow/run.ts';
import type { Chunk } from '../../intake/chunk.ts';
import { readsFeed } from '../../intake/feed.ts';
import { join, type Sql, sql } from '../../sql/index.ts';

/** Numbers in a path sort by their values, so that `10.csv` comes after `9.csv`. */
const sortable = (path: string) => path.replace(/\d+/g, (digits) => digits.padStart(20, '0'));

/** For DuckDB: the `EVENT_ORDER` of each of a chunk's rows. It does not depend on the order in which files arrive. */
export function orderOfRows(run: Run, { parts }: Chunk): Sql {
  // A feed's table has one name for all its loads, which follow each other.
  const paths = parts.map(({ file }) => `${sortable(file.id)} ${readsFeed(run) ? run.id : ''} `);
  const offsets = parts.map(({ firstRecord, recordsBefore }) => recordsBefore - firstRecord);
  const place = sql`record_no + [${join(offsets)}][part_no + 1]`;
  return sql`[${join(paths)}][part_no + 1] || lpad(CAST(${place} AS varchar), 12, '0')`;
}
