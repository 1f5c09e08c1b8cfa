import { awaitAll } from '../base/concurrency.ts';
import { sumOf } from '../base/groups.ts';
import { readParquet, writeParquet } from '../duckdb/files.ts';
import { join, type Sql, sql } from '../sql/index.ts';
import type { Add } from './actions.ts';
import { liveRowsIn, rowsIn } from './delta-table.ts';
import type { Draft } from './draft.ts';

/** Some readers refuse a table that has ever had a deletion vector, so it must save copying at least so many rows. */
const MIN_ROWS_SAVED = 1_000_000;
/** Every read pays for a deletion vector, so a file that has lost more than this share of its rows is rewritten. */
const MAX_DELETED_SHARE = 0.1;

/** A file that loses rows: its number among the table's files, and how many rows it keeps. */
interface Hit {
  file: Add;
  number: number;
  kept: number;
}

/**
 * Removes the rows that `choose` picks from a query of all rows. Their files are rewritten or, where that
 * would copy far more than it removes, get deletion vectors.
 */
export async function removeRows(draft: Draft, choose: (rows: Sql) => Sql): Promise<void> {
  const { engine, scratch } = draft.table.reader;
  const { files } = draft.contents;
  if (files.length === 0) return;

  const chosen = await draft.scan(files, { choose, withPlaces: true });
  const path = scratch.file('parquet');
  const listing = writeParquet(sql`SELECT millrace_file_no, millrace_row_no FROM (${chosen})`, path);
  if ((await engine.run(listing)) === 0) return;
  const places = readParquet([path]);

  const counts = await engine.rows(sql`SELECT millrace_file_no, count(*) AS total FROM ${places} GROUP BY 1`);
  const countByFile = new Map(counts.map((row) => [Number(row.millrace_file_no), Number(row.total)]));
  const hits = files.flatMap((file, number): Hit[] => {
    const count = countByFile.get(number);
    return count ? [{ file, number, kept: liveRowsIn(file) - count }] : [];
  });
  const slight = hits.filter(({ file, kept }) => kept >= rowsIn(file) * (1 - MAX_DELETED_SHARE));
  const marked = sumOf(slight, ({ kept }) => kept) >= MIN_ROWS_SAVED ? slight : [];
  const rewritten = hits.filter((hit) => hit.kept > 0 && !marked.includes(hit));
  const added = await awaitAll([mark(draft, marked, places), rewrite(draft, rewritten, places)]);
  draft.swap(
    hits.map(({ file }) => file),
    added.flat(),
  );
}

async function mark(draft: Draft, hits: Hit[], places: Sql): Promise<Add[]> {
  const marked: Add[] = [];
  for (const { file, number } of hits) {
    const [found] = await draft.table.reader.engine.rows(sql`
      SELECT to_json(list(millrace_row_no)) AS positions FROM ${places} WHERE millrace_file_no = ${number}`);
    marked.push(await draft.withDeleted(file, JSON.parse(`${found?.positions}`)));
  }
  return marked;
}

async function rewrite(draft: Draft, hits: Hit[], places: Sql): Promise<Add[]> {
  if (hits.length === 0) return [];
  const rows = await draft.scan(
    hits.map(({ file }) => file),
    { withPlaces: true },
  );
  // That scan numbers only these files.
  return draft.write(sql`
    FROM (${rows})
    ANTI JOIN (
      SELECT list_position([${join(hits.map(({ number }) => number))}], millrace_file_no) - 1 AS millrace_file_no,
        millrace_row_no
      FROM ${places}
    ) USING (millrace_file_no, millrace_row_no)`);
}
