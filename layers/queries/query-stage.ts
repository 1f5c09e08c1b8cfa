import { LateConfigurationError, messageOf } from '../base/errors.ts';
import { suggestion } from '../base/suggestion.ts';
import { failing } from '../checks/apply-checks.ts';
import { checksOn } from '../checks/check.ts';
import { fullName } from '../core/tables/table.ts';
import type { CheckSettings } from '../core/workflow/guards.ts';
import type { Run } from '../core/workflow/run.ts';
import { canStageTableFiles } from '../core/workflow/staged-files.ts';
import { once, perChunk, type Step, shownAs, split } from '../core/workflow/step.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import { CHUNKS, inputOf } from '../intake/steps/run-input.ts';
import type { Branch } from '../spark-sql/plan/split.ts';
import { prepareEngine } from '../spark-sql/translate.ts';
import { sql } from '../sql/index.ts';
import { isErasedResult } from './erased-rows.ts';
import { planTasks } from './plan-tasks.ts';
import type { Queries, Query, QueryRound, Slice } from './query.ts';
import { isChunk, titleOfQuery } from './query.ts';
import { type PlannedQuery, stepsOfRound } from './results.ts';
import { RunQueries } from './run-queries.ts';
import { runTask } from './run-task.ts';
import { stagesOf, writeBranches } from './stage-branches.ts';
import { obstacleOnAws, type TranslatedQuery } from './translate.ts';

/** The steps that run a job's queries on its input's chunks, and stage their results. */
export function queryStage<Settings extends CheckSettings>(queries: Queries<Settings>): Step<Settings>[] {
  const readsRawRecords = queries.runOn === 'raw records';
  const round: QueryRound<Settings> = {
    round: 1,
    slices: CHUNKS,
    // The columns of raw records are inferred, so with no valid record there is nothing to check a query against.
    hasQueries: async (run) => !readsRawRecords || (await inputOf(run).count()).valid > 0,
    queries: async ({ settings }) => queries.list(settings),
    views: (run, slices) => queries.views(run, slices.filter(isChunk)),
    readsRawRecords,
    checksResults: readsRawRecords,
  };
  return [...(queries.before ?? []), ...querySteps(round)];
}

/**
 * A query that works record by record runs on each slice. Any other is split in three stages: branches on each slice,
 * the warehouse's share, and the rest on each of its files.
 */
export function querySteps<Settings extends CheckSettings>(round: QueryRound<Settings>): Step<Settings>[] {
  const { shapes, branches, tasks, results } = stepsOfRound(round.round);
  const of = (run: Run<Settings>) => new RunQueries(run, round);

  const check = once(shapes.name, async (run: Run<Settings>) => {
    if (round.hasQueries && !(await round.hasQueries(run))) return [];
    const planned: PlannedQuery[] = [];
    for (const number of (await round.queries(run)).keys()) planned.push(await planQuery(of(run), number));
    if (planned.length > 0) warnOfUnusedCasts(run, await round.queries(run), planned);
    return planned;
  });
  const planBranches = split<Settings, Slice>(branches.chunks.name, async (run: Run<Settings>) => {
    const read = new Set((await run.work.resultOf(shapes)).flatMap(({ isSplit, sources }) => (isSplit ? sources : [])));
    return read.size > 0 ? (await of(run).slices()).filter(({ source }) => read.has(source)) : [];
  });

  return [
    check,
    planBranches,
    perChunk(branches.name, planBranches, (run: Run<Settings>, slice) => stageBranches(of(run), slice)),
    split(tasks.name, (run: Run<Settings>) => planTasks(of(run))),
    shownAs(
      'Running queries',
      25,
      perChunk(results.name, tasks, (run: Run<Settings>, task) => runTask(of(run), task)),
    ),
  ];
}

/** Spark's job ignores a cast of a column that no query has, so it is no error. */
function warnOfUnusedCasts({ stats }: Run, queries: Query[], planned: PlannedQuery[]): void {
  const columns = planned.flatMap(({ table }) => table.columns.map(({ name }) => name));
  for (const name of new Set(queries.flatMap(({ casts = [] }) => casts.map(([column]) => column))))
    if (!columns.includes(name))
      stats.warnings.push(
        `field_types names ${name}, but no query has such a column${suggestion(name, columns) || '.'}`,
      );
}

/** Finds every mistake in a query before any query has begun, and decides how it is to run. */
async function planQuery(queries: RunQueries, number: number): Promise<PlannedQuery> {
  const { run } = queries;
  const query = await queries.translate(number);
  const { table, staged, upsert, casts, isPerRecord, views } = query;
  await checkRunnable(run, query);
  run.warehouse.check(table);
  const checks = queries.round.checksResults ? checksOn(run.settings, table.name) : [];
  for (const check of checks) failing(check, query.fields, run.startedAt);

  const sources = views.filter((view) => query.fieldsRead(view).length > 0).map(({ source }) => source);
  if (sources.length > 0) run.stats.sources = { ...run.stats.sources, [fullName(table)]: sources };

  const { dialect, capabilities } = (await queries.onOwnRows()).warehouse;
  // Splitting would only copy the typed rows for the same engine.
  const isWhole = capabilities.runsDuckdbSql && !queries.round.readsRawRecords;
  const stages = isWhole || isPerRecord ? undefined : query.split(dialect);
  const obstacle = stages && 'cause' in stages ? stages : undefined;
  return {
    table,
    staged,
    upsert,
    casts,
    isPerRecord: isPerRecord && !isWhole,
    isStagedAsTable:
      !upsert &&
      checks.length === 0 &&
      casts.length === 0 &&
      !(await isErasedResult(run, query)) &&
      canStageTableFiles(run, table),
    isSplit: stages !== undefined && !obstacle,
    obstacle,
    sources: views.map(({ source }) => source),
    inOneFunction: obstacleOnAws(query),
  };
}

/** The translator knows most of what DuckDB cannot run. This finds the rest. */
async function checkRunnable({ engine }: Run, query: TranslatedQuery): Promise<void> {
  await prepareEngine(engine);
  await engine.rows(sql`DESCRIBE ${query.rows}`).catch((cause) => {
    if (!isFaultOfTheStatement(cause)) throw cause;
    const message = `${titleOfQuery(query, query.table.name)} is refused. It has a form that the engine cannot run.`;
    throw new LateConfigurationError(message, {
      detail: messageOf(cause).split('\n')[0],
      dataset: fullName(query.table),
      cause,
    });
  });
}

/** Returns the numbers of the queries whose branches have failed. */
async function stageBranches(queries: RunQueries, slice: Slice): Promise<number[]> {
  const { run } = queries;
  const { dialect } = (await queries.onOwnRows()).warehouse;
  const failed: number[] = [];
  for (const [query, { isSplit, sources }] of (await run.work.resultOf(queries.steps.shapes)).entries()) {
    if (!isSplit || !sources.includes(slice.source)) continue;
    const { split, views } = await queries.translate(query, [slice]);
    const own = views.filter(({ source }) => source === slice.source);
    const isWanted = (branch: Branch) => own.some(({ name }) => branch.views.includes(name));
    const stages = stagesOf(split(dialect));
    if (!(await writeBranches(run, { id: queries.idOf(query), stages, chunk: slice.index }, isWanted)))
      failed.push(query);
  }
  return failed;
}
