import pMap from 'p-map';
import { withChecks } from '../checks/apply-checks.ts';
import { ERASED } from '../core/erasure/suppression.ts';
import { SMALL_OBJECTS } from '../core/ports/object-store.ts';
import { asStored } from '../core/tables/exact-timestamps.ts';
import type { Run } from '../core/workflow/run.ts';
import { chunkKey, readFiles, stageTableFiles } from '../core/workflow/staged-files.ts';
import { readParquet, writeParquet } from '../duckdb/files.ts';
import { inputOf } from '../intake/steps/run-input.ts';
import { prepareEngine } from '../spark-sql/translate.ts';
import { casted, join, name, type Sql, sql } from '../sql/index.ts';
import { stageMarkers } from './emptied-keys.ts';
import { isErasedResult } from './erased-rows.ts';
import { blamingQuery } from './failures.ts';
import { isChunk } from './query.ts';
import { hasNullKey, isRejected, type Task, type TaskResult, tableValues } from './results.ts';
import type { RunQueries } from './run-queries.ts';
import { stagesOf } from './stage-branches.ts';

/** Stages one file of a query's result, with the user's checks applied, and counts its rows. */
export async function runTask(queries: RunQueries, task: Task): Promise<TaskResult> {
  const { run } = queries;
  if ('findsEmptied' in task)
    return { query: task.query, counters: {}, markers: await stageMarkers(queries, task, await inputOf(run).chunks()) };

  const chunks =
    'chunks' in task
      ? await pMap(task.chunks, (index) => run.work.chunk(queries.round.slices, index), SMALL_OBJECTS)
      : [];
  const query = await queries.translate(task.query, chunks);
  const { table, staged, fields, casts, upsert, isPerRecord } = query;
  const rows =
    'gathered' in task
      ? stagesOf(query.split((await queries.onOwnRows()).warehouse.dialect)).finish(await readFiles(run, task.gathered))
      : query.rows;
  const blame = blamingQuery(queries, task.query, 'chunks' in task ? chunks : undefined);
  const cause = 'cause' in task ? task.cause : undefined;
  if ((await run.work.resultOf(queries.steps.shapes))[task.query]?.isStagedAsTable) {
    await prepareEngine(run.engine);
    const dataset = { ...run.work.dataset(staged), columns: table.columns };
    const staging = stageTableFiles(run, dataset, task.index, sql`SELECT ${tableValues(query)} FROM (${rows})`);
    return { query: task.query, counters: {}, cause, ...(await staging.catch(blame)) };
  }

  const erased = await isErasedResult(run, query);
  const checked = await withChecks(run, {
    table: queries.round.checksResults ? table.name : '',
    fields,
    rows: erased
      ? sql`SELECT * REPLACE (CASE WHEN ${erased} THEN ${ERASED} ELSE cast_fault END AS cast_fault) FROM (${rows})`
      : rows,
    where: sql`cast_fault IS NULL AND NOT ${hasNullKey(query)}`,
  });
  const flags = [...casts.map((_, n) => name(`nulled_${n}`)), ...Object.values(checked.counters)];
  const kept = sql`
    SELECT ${join([casted(asStored(staged.columns)), ...flags])}
    FROM (SELECT * REPLACE (coalesce(cast_fault, failed_check) AS failed_check) FROM (${checked.rows}))`;
  const { path, total } = await writeRows(run, kept, upsert !== undefined).catch(blame);

  const conditions = [isRejected(query), ...flags];
  const [counts] = await run.engine.rows(sql`
    SELECT ${join(conditions.map((when, n) => sql`count_if(${when}) AS ${name(`n${n}`)}`))},
      ${upsert && isPerRecord ? sql`count(DISTINCT record_no)` : null}  AS records,
      ${erased ? sql`count_if(failed_check = ${ERASED})` : 0} AS erased,
      ${erased ? sql`count(DISTINCT record_no) FILTER (failed_check = ${ERASED})` : 0} AS erased_records
    FROM ${readParquet([path])}`);
  const [rejected = 0, ...flagged] = conditions.map((_, n) => Number(counts?.[`n${n}`] ?? 0));
  const nulled = flagged.splice(0, casts.length);
  const counters = Object.fromEntries(Object.keys(checked.counters).map((counter, n) => [counter, flagged[n] ?? 0]));
  const recordsWithoutRow = counts?.records
    ? (await inputOf(run).count(chunks.filter(isChunk))).valid - Number(counts.records)
    : 0;
  const markers = recordsWithoutRow > 0 ? await stageMarkers(queries, task, chunks, readParquet([path])) : 0;
  const key = chunkKey(run.work.dataset(staged), task.index);
  await run.files.moveIn(key, path);
  const ofErased = { erased: Number(counts?.erased), erasedRecords: Number(counts?.erased_records) };
  return {
    ...ofErased,
    query: task.query,
    keys: [key],
    total,
    rejected,
    nulled,
    counters,
    recordsWithoutRow,
    markers,
    cause,
  };
}

/** In an upsert, a record's equal rows collapse into one. Between records, the last one wins later. */
async function writeRows({ engine, scratch }: Run, rows: Sql, collapses: boolean) {
  await prepareEngine(engine);
  const path = scratch.file('parquet');
  const total = await engine.run(writeParquet(rows, path));
  if (!collapses) return { path, total };
  // Rows whose hashes all differ are all different, which is nearly always so, and much quicker to find out.
  const file = readParquet([path]);
  const [hashes] = await engine.rows(
    sql`SELECT count(DISTINCT hash(*COLUMNS('^(record_no|column_)'))) AS total FROM ${file}`,
  );
  if (Number(hashes?.total) === total) return { path, total };
  const distinct = scratch.file('parquet');
  return { path: distinct, total: await engine.run(writeParquet(sql`SELECT DISTINCT * FROM ${file}`, distinct)) };
}
