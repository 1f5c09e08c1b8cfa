import { settleAll } from '../../layers/base/concurrency.ts';
import { PermanentError } from '../../layers/base/errors.ts';
import { countIn } from '../../layers/core/ports/warehouse.ts';
import type { Table } from '../../layers/core/tables/table.ts';
import type { Run } from '../../layers/core/workflow/run.ts';
import { chunkKey, readFiles, writeChunkFile } from '../../layers/core/workflow/staged-files.ts';
import { perChunk, split } from '../../layers/core/workflow/step.ts';
import { onOwnRows } from '../../layers/intake/steps/own-rows.ts';
import { recordsIn } from '../../layers/intake/steps/stage-chunks.ts';
import { runningQuery } from '../../layers/queries/failures.ts';
import { checkRoom, FAILED_BRANCH, gatherRows } from '../../layers/queries/gather-rows.ts';
import { isLarge, type Translation } from '../../layers/spark-sql/translate.ts';
import { type Sql, sql } from '../../layers/sql/sql.ts';
import { badRowsOf } from './bad-rows.ts';
import { reportRows, type StagedRows, translated } from './reports.ts';
import { definitionOf, type RegulatorySettings, type Report } from './settings.ts';
import { stagedShape } from './sources.ts';
import { plan, splitsReports, stagedTables, stageTables, typedRows } from './stage-tables.ts';

/** One file of what the warehouse has gathered for a report, or else the whole report and the cause of that. */
type Task = { report: number; index: number } & ({ gathered: string } | { cause: string });

const stagedReport = ({ columns }: Report, n: number): Table => ({ name: `millrace_report_${n}`, columns });

/** The warehouse's stage of each report. With bad rows the run is about to stop, and their joins could be huge. */
export const gatherReports = split('gather-reports', async (run: Run<RegulatorySettings>): Promise<Task[]> => {
  if (!splitsReports(run) || (await badRowsOf(run)).count > 0) return [];
  const chunks = await run.work.resultsOf(stageTables);

  const own = await onOwnRows(run, plan.chunks);
  const gathering = definitionOf(run.settings).reports.map(async (report, n): Promise<Task[]> => {
    const stages = translated(run, report).split(own.warehouse.dialect);
    const hasBranches = chunks.every(({ finding }) => finding?.branches.includes(n));
    const files = 'cause' in stages ? stages : hasBranches ? await gatherRows(own, n, stages) : FAILED_BRANCH;
    if (Array.isArray(files)) return files.map((gathered, index) => ({ report: n, index, gathered }));
    await checkRoom(run, report.name, await run.work.chunksOf(plan.chunks), files);
    return [{ report: n, index: 0, cause: files.cause }];
  });
  return (await settleAll(gathering)).flat();
});

/** Gives the number of rows that it has staged. */
export const finishReports = perChunk('finish-reports', gatherReports, async (run: Run<RegulatorySettings>, task) => {
  const report = definitionOf(run.settings).reports[task.report];
  if (!report) throw new TypeError(`There is no report ${task.report}.`);
  const translation =
    'cause' in task ? await inOnePiece(run, report, await downloadedTables(run)) : translated(run, report);
  let { rows } = translation;
  if ('gathered' in task) {
    const stages = translation.split((await onOwnRows(run, plan.chunks)).warehouse.dialect);
    if ('cause' in stages) throw new PermanentError(`The query for ${report.name} is no longer split as it was.`);
    rows = stages.finish(await readFiles(run, [task.gathered]));
  }

  const dataset = run.work.dataset(stagedReport(report, task.report));
  const count = async (file: Sql) =>
    Number((await run.engine.rows(sql`SELECT count(*) AS total FROM ${file}`))[0]?.total);
  return runningQuery(run.engine, report.name, () =>
    writeChunkFile(run, dataset, task.index, reportRows(report, translation, rows), count),
  );
});

async function inOnePiece(run: Run<RegulatorySettings>, report: Report, staged: StagedRows): Promise<Translation> {
  return translated(run, report, staged, isLarge(recordsIn(await run.work.resultsOf(stageTables))));
}

async function downloadedTables(run: Run<RegulatorySettings>): Promise<StagedRows> {
  const chunks = await run.work.chunksOf(plan.chunks);
  const staged: StagedRows = new Map();
  for (const table of definitionOf(run.settings).tables) {
    const dataset = run.work.dataset(stagedShape(table, run.settings));
    const keys = chunks.flatMap(({ source, index }) => (source === table.name ? chunkKey(dataset, index) : []));
    if (keys.length > 0) staged.set(table.name, typedRows(table, run.settings, await readFiles(run, keys)));
  }
  return staged;
}

/** The nth report's rows, for the warehouse. */
export async function rowsOfReport(run: Run<RegulatorySettings>, report: Report, n: number): Promise<Sql> {
  if (splitsReports(run)) return sql`SELECT * FROM ${await run.staged(stagedReport(report, n))} AS report`;
  const translation = await inOnePiece(run, report, await stagedTables(run));
  return reportRows(report, translation, translation.rows);
}

/** How many rows the nth report is to have. */
export async function countOfReport(run: Run<RegulatorySettings>, report: Report, n: number): Promise<number> {
  if (splitsReports(run)) {
    const [tasks, counts] = await Promise.all([run.work.chunksOf(gatherReports), run.work.resultsOf(finishReports)]);
    return tasks.reduce((sum, task, index) => sum + (task.report === n ? (counts[index] ?? 0) : 0), 0);
  }
  const rows = await rowsOfReport(run, report, n);
  return runningQuery(run.engine, report.name, () => countIn(run.warehouse, rows));
}
