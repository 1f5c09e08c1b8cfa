import { groupedBy, sumOf } from '../../base/groups.ts';
import { checksOn } from '../../checks/check.ts';
import { reviewChecks } from '../../checks/review-checks.ts';
import { findIdColumn } from '../../core/erasure/subjects.ts';
import { ERASED, suppressedColumns, withoutErasedText } from '../../core/erasure/suppression.ts';
import { rejectsOf } from '../../core/records/rejects.ts';
import { fullName } from '../../core/tables/table.ts';
import { limitRejects } from '../../core/workflow/guards.ts';
import { readFiles, writeChunkFile } from '../../core/workflow/staged-files.ts';
import { inRound, perChunk, split } from '../../core/workflow/step.ts';
import { sumOfCounters } from '../../intake/steps/counters.ts';
import { CHUNKS, inputOf } from '../../intake/steps/run-input.ts';
import { stagedName } from '../../queries/query.ts';
import { join, name, sql } from '../../sql/index.ts';
import { cast } from '../../sql/sql.ts';
import { EVENT_CHECKS } from '../define/table-rules.ts';
import { CHANGE_COLUMNS, inputsOfFlow } from '../pipeline.ts';
import { storedColumns } from '../table-fields.ts';
import { planOf, type ResultAddress, writtenTables } from './plan.ts';
import { resultAt, resultsAt, resultsOfRound } from './results.ts';
import { LIST_ROWS } from './rounds.ts';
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
      run.stats.rows.push({
        table,
        written,
        rejected,
        erased: sumOf(own, ({ erased }) => erased) || undefined,
        inOneFunction,
      });
    // An event without a key or a sequence is a bad record, and no row that the user has chosen to drop.
    const unplaced = checksOn(run.settings, table).filter((check) => Object.values(EVENT_CHECKS).includes(check.name));
    const bad = Math.max(0, ...unplaced.map(({ counter }) => counters[counter] ?? 0));
    if (bad > 0 && run.settings.maxRejected === undefined) limitRejects(run, undefined, bad, written + rejected);
  }
  await reviewErased(run);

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

/** Counts the input records of erased subjects as skipped. They were accepted before any query had run. */
async function reviewErased(run: PipelineRun): Promise<void> {
  const { pipeline } = run.settings;
  let erased = 0;
  for (const { table, planned } of await writtenTables(run)) {
    for (const column of await suppressedColumns(run, fullName(table)))
      findIdColumn(fullName(table), storedColumns(planned.fields), column);
    const readsInput = table.flows.filter((flow) =>
      inputsOfFlow(pipeline, flow).some(({ kind, isStream }) => kind === 'files' || (kind === 'outside' && isStream)),
    );
    const addresses = planned.results.filter(({ flow }) => readsInput.some(({ name }) => name === flow));
    erased += sumOf(await resultsAt(run, addresses), ({ erasedRecords }) => erasedRecords);
  }
  if (erased === 0) return;
  const rounds = (await planOf(run)).rounds.map((_, n) =>
    run.work.statsOf({ kind: 'split', name: inRound(LIST_ROWS, n + 1) }),
  );
  const accepted = sumOf([await inputOf(run).validation(), ...(await Promise.all(rounds))], (each) => each.accepted);
  // Several tables may read the same record through one view.
  run.stats.skipped = Math.min(erased, accepted);
  run.stats.accepted = -run.stats.skipped;
}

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
      failed_check AS reason, ${await withoutErasedText(run, cast(sql`json_object(${join(members)})`, 'text'))} AS raw
    FROM ${await readFiles(run, [key])}
    WHERE failed_check <> ${ERASED}`;
    await writeChunkFile(run, rejectsOf({ job: run.job, runId: run.id }), index, rejects);
  },
);
