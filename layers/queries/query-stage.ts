import { LateConfigurationError, messageOf } from '../base/errors.ts';
import { failing } from '../checks/apply-checks.ts';
import { checksOn } from '../checks/check.ts';
import { fullName } from '../core/tables/table.ts';
import type { CheckSettings } from '../core/workflow/guards.ts';
import type { Run } from '../core/workflow/run.ts';
import { canStageTableFiles } from '../core/workflow/staged-files.ts';
import { once, perChunk, type Step, shownAs, split } from '../core/workflow/step.ts';
import { isFaultOfTheStatement } from '../duckdb/failures.ts';
import type { Chunk } from '../intake/chunk.ts';
import { inputOf, onOwnRows } from '../intake/steps/run-input.ts';
import type { Branch } from '../spark-sql/plan/split.ts';
import { prepareEngine } from '../spark-sql/translate.ts';
import { sql } from '../sql/index.ts';
import { planTasks } from './plan-tasks.ts';
import type { Queries } from './query.ts';
import { BRANCHES, type PlannedQuery, RESULTS, SHAPES, TASKS } from './results.ts';
import { runTask } from './run-task.ts';
import { stagesOf, writeBranches } from './stage-branches.ts';
import { obstacleOnAws, RunQueries, type TranslatedQuery } from './translate.ts';

/**
 * The steps that run a job's queries and stage their results. A query that works record by record runs on each chunk.
 * Any other is split in three stages: branches on each chunk, the warehouse's share, and the rest on each of its files.
 */
export function queryStage<Settings extends CheckSettings>(queries: Queries<Settings>): Step<Settings>[] {
  const of = (run: Run<Settings>) => new RunQueries(run, queries);

  const check = once(SHAPES.name, async (run: Run<Settings>) => {
    // The columns of raw records are inferred, so with no valid record there is nothing to check a query against.
    if (of(run).readsRawRecords && (await inputOf(run).count()).valid === 0) return [];
    const shapes: PlannedQuery[] = [];
    for (const number of queries.list(run.settings).keys()) shapes.push(await planQuery(of(run), number));
    return shapes;
  });

  const planBranches = split<Settings, Chunk>(BRANCHES.chunks.name, async (run: Run<Settings>) =>
    (await run.work.resultOf(SHAPES)).some(({ isSplit }) => isSplit) ? inputOf(run).chunks() : [],
  );

  return [
    ...(queries.before ?? []),
    check,
    planBranches,
    perChunk(BRANCHES.name, planBranches, (run: Run<Settings>, chunk) => stageBranches(of(run), chunk)),
    split(TASKS.name, (run: Run<Settings>) => planTasks(of(run))),
    shownAs(
      'Running queries',
      25,
      perChunk(RESULTS.name, TASKS, (run: Run<Settings>, task) => runTask(of(run), task)),
    ),
  ];
}

/** Finds every mistake in a query before any query has begun, and decides how it is to run. */
async function planQuery(queries: RunQueries, number: number): Promise<PlannedQuery> {
  const { run } = queries;
  const query = await queries.translate(number);
  const { table, staged, upsert, casts, isPerRecord, views } = query;
  await checkRunnable(run, query);
  run.warehouse.check(table);
  const checks = queries.readsRawRecords ? checksOn(run.settings, table.name) : [];
  for (const check of checks) failing(check, query.fields, run.startedAt);

  const sources = views.filter((view) => query.fieldsRead(view).length > 0).map(({ source }) => source);
  if (sources.length > 0) run.stats.sources = { ...run.stats.sources, [fullName(table)]: sources };

  const { dialect, capabilities } = (await onOwnRows(run)).warehouse;
  // Splitting would only copy the typed rows for the same engine.
  const isWhole = capabilities.runsDuckdbSql && !queries.readsRawRecords;
  const stages = isWhole || isPerRecord ? undefined : query.split(dialect);
  const obstacle = stages && 'cause' in stages ? stages : undefined;
  return {
    table,
    staged,
    upsert,
    casts,
    isPerRecord: isPerRecord && !isWhole,
    isStagedAsTable: !upsert && checks.length === 0 && casts.length === 0 && canStageTableFiles(run, table),
    isSplit: stages !== undefined && !obstacle,
    obstacle,
    inOneFunction: obstacleOnAws(query),
  };
}

/** The translator knows most of what DuckDB cannot run. This finds the rest. */
async function checkRunnable({ engine }: Run, { table, rows }: TranslatedQuery): Promise<void> {
  await prepareEngine(engine);
  await engine.rows(sql`DESCRIBE ${rows}`).catch((cause) => {
    if (!isFaultOfTheStatement(cause)) throw cause;
    const message = `The query for ${table.name} is refused. It has a form that the engine cannot run.`;
    throw new LateConfigurationError(message, { detail: messageOf(cause).split('\n')[0], cause });
  });
}

/** Returns the numbers of the queries whose branches have failed. */
async function stageBranches(queries: RunQueries, chunk: Chunk): Promise<number[]> {
  const { run } = queries;
  const { dialect } = (await onOwnRows(run)).warehouse;
  const failed: number[] = [];
  for (const [query, { isSplit }] of (await run.work.resultOf(SHAPES)).entries()) {
    if (!isSplit) continue;
    const { split, views } = await queries.translate(query, [chunk]);
    const own = views.filter(({ source }) => source === chunk.source);
    const isWanted = (branch: Branch) => own.some(({ name }) => branch.views.includes(name));
    if (!(await writeBranches(run, { query, stages: stagesOf(split(dialect)), chunk: chunk.index }, isWanted)))
      failed.push(query);
  }
  return failed;
}
