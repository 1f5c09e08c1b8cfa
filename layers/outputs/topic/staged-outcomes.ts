import { inFiles } from '../../core/ports/warehouse.ts';
import { SENT_ROWS, type Table } from '../../core/tables/table.ts';
import type { StagingRun } from '../../core/workflow/run.ts';
import { chunkKey, readChunkFile, storeTableFile } from '../../core/workflow/staged-files.ts';
import { readParquet, writeParquet } from '../../duckdb/files.ts';
import { stagedTable } from '../../intake/steps/job-input.ts';
import { type Column, columns, conformed, names, type Sql, sql } from '../../sql/index.ts';
import { type Shape, storedColumns } from './entity.ts';

/*
 * Each bucket stages two files. The records that are sent as an INSERT, and certainly fit into a message, go into one
 * with the published table's columns, which a laptop's commit only links. The other file has all else.
 */

const insertsTable = (entity: Shape): Table => ({ name: SENT_ROWS.inserts, columns: storedColumns(entity) });

/**
 * One row for each other record, and one without a `record_no` for each key that is gone. `changed_payload` is that of
 * an UPDATE or a DELETE. An INSERT's is not stored, as it follows from the row.
 */
export function outcomesTable(entity: Shape): Table {
  const own = columns({ is_sent: 'boolean', changed_payload: 'text', may_be_too_large: 'boolean' });
  return stagedTable(SENT_ROWS.outcomes, [...own, ...storedColumns(entity)]);
}

/** A bucket's files, for DuckDB. */
export interface BucketFiles {
  inserts: Sql;
  outcomes: Sql;
}

/** Writes a bucket's files in one pass over its rows, and returns their paths. */
async function writeBoth({ engine, scratch }: StagingRun, entity: Shape, rows: Sql) {
  const paths = { inserts: scratch.file('parquet'), outcomes: scratch.file('parquet') };
  const copy = (table: Table, where: Sql, path: string) =>
    writeParquet(conformed(sql`FROM decided WHERE ${where}`, table.columns), path);
  await engine.run(sql`
    WITH decided AS (
      SELECT *, (is_sent AND changed_payload IS NULL AND NOT may_be_too_large) IS TRUE AS is_insert FROM (${rows})
    ),
    inserts AS (${copy(insertsTable(entity), sql`is_insert`, paths.inserts)}),
    outcomes AS (${copy(outcomesTable(entity), sql`NOT is_insert`, paths.outcomes)})
    FROM inserts UNION ALL FROM outcomes`);
  return paths;
}

/** Stages a bucket's rows, which have the columns of `outcomesTable`. `inspect` reads the files before they leave. */
export async function stageOutcomes<Finding>(
  run: StagingRun,
  entity: Shape,
  index: number,
  rows: Sql,
  inspect: (files: BucketFiles) => Promise<Finding>,
): Promise<Finding> {
  const { inserts, outcomes } = await writeBoth(run, entity, rows);
  const finding = await inspect({ inserts: readParquet([inserts]), outcomes: readParquet([outcomes]) });
  await storeTableFile(run, chunkKey(run.work.dataset(insertsTable(entity)), index), inserts);
  await run.files.moveIn(chunkKey(run.work.dataset(outcomesTable(entity)), index), outcomes);
  return finding;
}

export async function readBucket(run: StagingRun, entity: Shape, index: number): Promise<BucketFiles> {
  const read = (table: Table) => readChunkFile(run, run.work.dataset(table), index);
  return { inserts: await read(insertsTable(entity)), outcomes: await read(outcomesTable(entity)) };
}

/** For DuckDB: the rows of a bucket's events, with `changed_payload` and `is_gone`. */
export const eventRows = ({ inserts, outcomes }: BucketFiles) => sql`
  SELECT *, false AS is_gone FROM ${inserts}
  UNION ALL BY NAME
  SELECT *, record_no IS NULL AS is_gone FROM ${outcomes} WHERE is_sent`;

/** For the warehouse: the given columns of all rows that a run sends. `staged` reads one of its staged tables. */
export async function sentRows(staged: (table: Table) => Promise<Sql>, wanted: Column[]): Promise<Sql> {
  const inserts = await staged({ name: SENT_ROWS.inserts, columns: wanted });
  const outcomes = await staged({ name: SENT_ROWS.outcomes, columns: [...wanted, ...columns({ is_sent: 'boolean' })] });
  return sql`
    SELECT ${names(wanted)} FROM ${inserts} AS inserts
    UNION ALL
    SELECT ${names(wanted)} FROM ${outcomes} AS outcomes WHERE is_sent`;
}

/** For the warehouse: the rows that the published table gets, which are those of all events but the deletes. */
export async function publishedRows(run: StagingRun, entity: Shape, buckets: { index: number }[]): Promise<Sql> {
  const inserts = run.work.dataset(insertsTable(entity));
  const { columns } = inserts;
  const rest = sql`
    SELECT ${names(columns)} FROM ${await run.staged(outcomesTable(entity))} AS outcomes
    WHERE is_sent AND record_no IS NOT NULL`;
  const all = sql`SELECT ${names(columns)} FROM ${await run.staged(inserts)} AS inserts UNION ALL ${rest}`;
  return inFiles(all, { keys: buckets.map(({ index }) => chunkKey(inserts, index)), columns, rest });
}
