import { sumOf } from '../base/groups.ts';
import { counted } from '../base/plurals.ts';
import { inFiles } from '../core/ports/warehouse.ts';
import { fullName, type Table } from '../core/tables/table.ts';
import type { ChunkList, ChunkResults, Earlier } from '../core/workflow/checkpoints.ts';
import type { Run, StagingRun } from '../core/workflow/run.ts';
import { inRound } from '../core/workflow/step.ts';
import { type Counters, sumOfCounters } from '../intake/steps/counters.ts';
import type { Obstacle } from '../spark-sql/plan/split.ts';
import { aliased, join, name, type Sql, sql } from '../sql/index.ts';
import { stagedName } from './query.ts';
import type { QueryShape } from './translate.ts';

/** A query's shape, and how it runs. Unless it is per record or split, it runs in one piece. */
export interface PlannedQuery extends QueryShape {
  isSplit: boolean;
  /** The sources of its views. */
  sources: string[];
  /** All its rows go into the table as they are, so it is staged as that table's files. */
  isStagedAsTable: boolean;
  /** What keeps it from being split here. */
  obstacle?: Obstacle;
  /** See `TableRows`. */
  inOneFunction?: string;
}

/** One file of a query's result. `cause` is what has kept the query from the warehouse. */
export type Task = { query: number; index: number } & (
  | { chunks: number[]; cause?: string }
  | { gathered: string[] }
  /** It gives no rows, but only looks for the keys whose lists are empty. */
  | { findsEmptied: true }
);

/** What one task has counted. */
export interface TaskResult {
  query: number;
  total?: number;
  /** The files that it has staged. */
  keys?: string[];
  /** The rows that are left out, of which some are those of erased subjects. */
  rejected?: number;
  erased?: number;
  erasedRecords?: number;
  /** For each cast: the values that it turned into null. */
  nulled?: number[];
  counters: Counters;
  recordsWithoutRow?: number;
  /** See `emptied-keys.ts`. */
  markers?: number;
  cause?: string;
}

/** The steps of one round of the query stage, for later steps to read their results. */
export function stepsOfRound(round: number) {
  const shapes: Earlier<'once', PlannedQuery[]> = { kind: 'once', name: inRound('check-queries', round) };
  const branches: ChunkResults<number[]> = {
    kind: 'perChunk',
    name: inRound('stage-branches', round),
    chunks: { kind: 'split', name: inRound('plan-branches', round) },
  };
  const tasks: ChunkList<Task> = { kind: 'split', name: inRound('plan-queries', round) };
  const results: ChunkResults<TaskResult> = { kind: 'perChunk', name: inRound('run-queries', round), chunks: tasks };
  return { shapes, branches, tasks, results };
}

export type QueryResult = Awaited<ReturnType<typeof queryResults>>[number];

/** Each query's result, with its counts over all tasks. There are none if the run had no valid record. */
export async function queryResults({ work }: StagingRun, round = 1) {
  const steps = stepsOfRound(round);
  const [shapes, tasks] = await Promise.all([work.resultOf(steps.shapes), work.resultsOf(steps.results)]);
  return shapes.map((shape, query) => {
    const own = tasks.filter((task) => task.query === query);
    return {
      ...shape,
      query,
      inOneFunction: own[0]?.cause ?? shape.inOneFunction,
      /** The rows that are not left out. */
      rows: sumOf(own, ({ total = 0, rejected = 0 }) => total - rejected),
      rejected: sumOf(own, ({ rejected = 0, erased = 0 }) => rejected - erased),
      erased: sumOf(own, ({ erased }) => erased),
      erasedRecords: sumOf(own, ({ erasedRecords }) => erasedRecords),
      markers: sumOf(own, ({ markers }) => markers),
      keys: own.flatMap(({ keys = [] }) => keys),
      recordsWithoutRow: sumOf(own, ({ recordsWithoutRow }) => recordsWithoutRow),
      nulled: shape.casts.map((column, n) => ({ column, count: sumOf(own, ({ nulled }) => nulled?.[n]) })),
      counters: sumOfCounters(own),
    };
  });
}

/** A condition on the staged rows. */
export function hasNullKey({ table, upsert }: QueryShape): Sql {
  const tests = table.columns.flatMap((column, n) =>
    upsert?.key.includes(column.name) ? sql`${name(stagedName(n))} IS NULL` : [],
  );
  return sql`(${join([false, ...tests], sql` OR `)})`;
}

const canFail = ({ staged }: QueryShape) => staged.columns.some((column) => column.name === 'failed_check');

/** Whether a staged row is left out. */
export const isRejected = (shape: QueryShape) =>
  sql`(${hasNullKey(shape)} OR ${canFail(shape) && sql`failed_check IS NOT NULL`})`;

/** A result's files, as a table. */
export const stagedResult = ({ staged, table, isStagedAsTable }: PlannedQuery): Table =>
  isStagedAsTable ? { ...staged, columns: table.columns } : staged;

/** For the warehouse: a result's rows that are not rejected, with the table's columns and `millrace_record`. */
export async function resultRows(run: StagingRun, result: QueryResult): Promise<Sql> {
  const rows = keptRows(result, await run.staged(stagedResult(result)));
  return result.isStagedAsTable ? inFiles(rows, { keys: result.keys, columns: result.table.columns }) : rows;
}

/** Like `resultRows`, but from some of the result's files. */
export function keptRows(shape: PlannedQuery, staged: Sql): Sql {
  if (shape.isStagedAsTable) return sql`SELECT 0 AS millrace_record, * FROM ${staged} AS staged`;
  return sql`
    SELECT record_no AS millrace_record, ${tableValues(shape)}
    FROM ${staged} AS staged
    WHERE NOT ${isRejected(shape)}`;
}

/** A select list that gives the staged columns their names in the table. */
export function tableValues({ table }: QueryShape): Sql {
  return aliased(table.columns.map((column, n) => [column.name, name(stagedName(n))]));
}

/** Queries for the records that gave a rejected row. It also warns of the values that a cast has lost. */
export async function rejectsOfQueries(run: StagingRun): Promise<Sql[]> {
  const rejects: Sql[] = [];
  for (const result of await queryResults(run)) {
    const table = fullName(result.table);
    for (const { column, count } of result.nulled.filter(({ count }) => count > 0))
      run.stats.warnings.push(`The cast of ${table}.${column} turned ${counted(count, 'value')} into null.`);
    if (result.rejected + result.erased === 0) continue;
    const nullKey = `Null key (${result.upsert?.key.join(', ')}) for ${table}`;
    rejects.push(sql`
      SELECT record_no, coalesce(${canFail(result) ? sql`failed_check` : null}, ${nullKey}) AS reject_reason
      FROM ${await run.staged(result.staged)} AS staged
      WHERE ${isRejected(result)}`);
  }
  return rejects;
}

/** Adds a table's counts to the run's report. Without `written`, the table stays as it is. */
export function reportRows(
  { stats }: Run,
  table: Table,
  result?: QueryResult,
  counts?: { written: number; outdated?: number },
): void {
  const { rejected = 0, erased, recordsWithoutRow, inOneFunction } = result ?? {};
  const { written = 0, outdated } = counts ?? {};
  stats.rows.push({
    table: fullName(table),
    written,
    rejected,
    erased: erased || undefined,
    outdated,
    recordsWithoutRow: recordsWithoutRow || undefined,
    inOneFunction,
  });
  if (!counts) stats.warnings.push(`There are no rows for ${fullName(table)}, so it stays as it is.`);
}
