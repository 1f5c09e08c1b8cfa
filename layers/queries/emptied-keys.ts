import type { Table } from '../core/tables/table.ts';
import type { StagingRun } from '../core/workflow/run.ts';
import { writeChunkFile } from '../core/workflow/staged-files.ts';
import { prepareEngine, RECORD_COLUMN } from '../spark-sql/translate.ts';
import { aliased, cast, countRows, name, names, type Sql, sameKey, sql } from '../sql/index.ts';
import { isErasedResult } from './erased-rows.ts';
import { blamingQuery } from './failures.ts';
import type { Slice } from './query.ts';
import { stagedName } from './query.ts';
import { hasNullKey, type Task } from './results.ts';
import type { RunQueries } from './run-queries.ts';
import type { QueryShape } from './translate.ts';

/*
 * A record whose list is empty gives no row, but it still says what its key's rows are: none. So the query is run
 * again in a form that keeps such records, and each is upserted as a marker that competes with the key's other records.
 */

/** The key and the watermark, under their staged names. */
function markerColumns({ table, upsert }: QueryShape) {
  return table.columns.flatMap((column, n) => {
    const isKey = upsert?.key.includes(column.name);
    return isKey || column.name === upsert?.watermark ? { ...column, staged: stagedName(n), isKey } : [];
  });
}

function markerTable(shape: QueryShape): Table {
  const own = markerColumns(shape).map(({ staged, type }) => ({ name: staged, type }));
  return { name: `emptied_${shape.staged.name}`, columns: [{ name: 'record_no', type: 'bigint' }, ...own] };
}

/** Stages the markers of some chunks' records, less those of the records in `withRows`, and returns their number. */
export async function stageMarkers(
  queries: RunQueries,
  { query, index }: Task,
  chunks: Slice[],
  withRows?: Sql,
): Promise<number> {
  const { run } = queries;
  const isNew = (rows: Sql) =>
    withRows ? sql`FROM (${rows}) ANTI JOIN ${withRows} ON ${name(RECORD_COLUMN)} = record_no` : rows;
  const keeping = await queries.translate(query, chunks, true, isNew);
  if (!keeping.canEmptyKeys) return 0;
  const table = markerTable(keeping);
  const markers = sql`
    SELECT DISTINCT ${names(table.columns)} FROM (${keeping.rows})
    WHERE cast_fault IS NULL AND NOT ${hasNullKey(keeping)} AND NOT ${(await isErasedResult(run, keeping)) ?? false}`;
  const count = async (file: Sql) => Number((await run.engine.rows(countRows(sql`FROM ${file}`)))[0]?.total);
  await prepareEngine(run.engine);
  return (
    (await writeChunkFile(run, run.work.dataset(table), index, markers, count).catch(
      blamingQuery(queries, query, chunks),
    )) ?? 0
  );
}

/** The markers as rows of the query's own columns, with `millrace_record`. */
export async function markerRows(run: StagingRun, output: QueryShape): Promise<Sql> {
  const own = markerColumns(output);
  const values = output.table.columns.map(({ name: column, type }): [string, Sql] => {
    const staged = own.find((each) => each.name === column)?.staged;
    return [column, staged ? name(staged) : cast(null, type)];
  });
  const stagedKey = own.flatMap(({ isKey, staged }) => (isKey ? staged : []));
  // If rows come from several records, only a key that has none at all is known to be empty.
  const hasNoRow = output.isPerRecord
    ? true
    : sql`NOT EXISTS (
        SELECT 1 FROM ${await run.staged(output.staged)} AS staged WHERE ${sameKey(stagedKey, 'staged', 'markers')}
      )`;
  return sql`
    SELECT record_no AS millrace_record, ${aliased(values)}
    FROM ${await run.staged(markerTable(output))} AS markers
    WHERE ${hasNoRow}`;
}
