import { groupedBy, sumOf } from '../../base/groups.ts';
import { checksOn } from '../../checks/check.ts';
import { reviewChecks } from '../../checks/review-checks.ts';
import { rejectsOf } from '../../core/records/rejects.ts';
import { limitRejects } from '../../core/workflow/guards.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { perChunk, split } from '../../core/workflow/step.ts';
import { sumOfCounters } from '../../intake/steps/counters.ts';
import { CHUNKS, inputOf } from '../../intake/steps/run-input.ts';
import { stagedName } from '../../queries/query.ts';
import { join, name, sql } from '../../sql/index.ts';
import { EVENT_CHECKS } from '../define/table-rules.ts';
import { CHANGE_COLUMNS } from '../pipeline.ts';
import { planOf, type ResultAddress } from './plan.ts';
import { resultAt, resultsOfRound } from './results.ts';
import type { PipelineRun } from './state.ts';

/** A file of a result that has rows which an expectation has dropped. */
interface DroppedRows extends ResultAddress {
  key: string;
  /** Its place among the run's files of rejects. */
  index: number;
}

/**
 * The step that reports what each table gets and drops, stops the run for an expectation, and lists the dropped rows.
 */
export const reviewRows = split('review-rows', async (run: PipelineRun): Promise<DroppedRows[]> => {
  const { rounds, tables } = await planOf(run);
  const ofRounds = rounds.map(async (_, n) =>
    (await resultsOfRound(run, n + 1)).map((result) => ({ ...result, round: n + 1 })),
  );
  const results = (await Promise.all(ofRounds)).flat();
  const counters = sumOfCounters(results);
  reviewChecks(run, counters);

  for (const own of groupedBy(results, ({ table }) => table.name)) {
    const table = own[0]?.table.name ?? '';
    const [written, rejected] = [sumOf(own, ({ rows }) => rows), sumOf(own, (result) => result.rejected)];
    const inOneFunction = own.find((result) => result.inOneFunction)?.inOneFunction;
    if (tables[table] || rejected > 0 || inOneFunction)
      run.stats.rows.push({ table, written, rejected, inOneFunction });
    // An event without a key or a sequence is a bad record, and no row that the user has chosen to drop.
    const unplaced = checksOn(run.settings, table).filter((check) => Object.values(EVENT_CHECKS).includes(check.name));
    const bad = Math.max(0, ...unplaced.map(({ counter }) => counters[counter] ?? 0));
    if (bad > 0 && run.settings.maxRejected === undefined) limitRejects(run, undefined, bad, written + rejected);
  }
  const dropped = sumOf(results, ({ rejected }) => rejected);
  if (run.settings.maxRejected !== undefined && dropped > 0) {
    const { accepted, rejected } = await inputOf(run).validation();
    const most = results.reduce((count, result) => Math.max(count, result.rows + result.rejected), accepted + rejected);
    limitRejects(run, run.settings.maxRejected, rejected + dropped, most);
  }

  const first = await run.work.countOfChunks(CHUNKS);
  const files = results.flatMap(({ round, query, keys, rejected }) =>
    rejected > 0 ? keys.map((key) => ({ round, query, key })) : [],
  );
  return files.map((file, n) => ({ ...file, index: first + n }));
});

/** Dropped rows are listed after the records that were rejected, table by table. */
const FIRST_DROPPED = 2 ** 50;

/** A dropped row is kept as JSON. It may come from many records, so its table stands in place of its file. */
export const keepDroppedRows = perChunk(
  'keep-dropped-rows',
  reviewRows,
  async (run: PipelineRun, { key, index, ...address }) => {
    const { table } = await resultAt(run, address);
    const isInternal = (column: string) => Object.values(CHANGE_COLUMNS).includes(column);
    const members = table.columns.flatMap((column, n) =>
      isInternal(column.name) ? [] : [column.name, name(stagedName(n))],
    );
    const rejects = sql`
    SELECT ${FIRST_DROPPED + index * 2 ** 30} + row_number() OVER (ORDER BY record_no) AS record_no,
      ${table.name} AS file, NULL AS line,
      failed_check AS reason, json_object(${join(members)}) AS raw
    FROM ${await readFiles(run, [key])}
    WHERE failed_check IS NOT NULL`;
    await writeChunkFile(run, rejectsOf({ job: run.job, runId: run.id }), index, rejects);
  },
);
