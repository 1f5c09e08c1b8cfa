import { fullText, MillraceError } from '../../layers/base/errors.ts';
import { withCommas } from '../../layers/base/plurals.ts';
import { countsOf, durationOf, reportOf, titleOf } from '../../layers/core/records/report.ts';
import type { RunRecord } from '../../layers/core/records/run-record.ts';
import { blankStats, wasWritten } from '../../layers/core/records/stats.ts';
import type { SchemaChange } from '../../layers/core/tables/schema-change.ts';
import type { Job } from '../../layers/job/definition.ts';
import { print, printable, printError, printJson, printNotice } from './print.ts';

/** A run failed, and not even a record of it was written. */
export class UnrecordedFailure extends MillraceError {}

/** With `json`, such a failure still gets its report. */
export async function reporting(job: string, json: boolean | undefined, run: () => Promise<void>): Promise<void> {
  try {
    await run();
  } catch (error) {
    const { read, accepted, rejected, skipped, warnings } = blankStats();
    if (json && error instanceof UnrecordedFailure)
      await printJson({
        runId: null,
        job,
        status: 'failed',
        read,
        accepted,
        rejected,
        skipped,
        warnings,
        error: fullText(error),
      });
    throw error;
  }
}

/** Tells how a run ended, as its report with `more` or by its summary, and sets the exit status. */
export async function printOutcome(record: RunRecord, summary: string[], json = false, more = {}): Promise<void> {
  if (json) await printJson({ ...reportOf(record), ...more });
  else {
    await print(printable(`${summary.join('\n')}\n`));
    for (const warning of record.warnings) printNotice(`warning: ${warning}`);
  }
  if (record.failure) printError(fullText(record.failure));
  if (record.status === 'failed') process.exitCode = record.failure?.inSettings ? 2 : 1;
}

export function rollbackSummary(record: RunRecord): string[] {
  const { job, status, undoes } = record;
  const outcome = status === 'succeeded' ? `: run ${undoes} is taken back` : '';
  return [`${job} ${status} in ${durationOf(record)}${outcome}`, ...runAndTables(record)];
}

function runAndTables({ runId, tables }: RunRecord): string[] {
  const written = tables.filter(wasWritten).map(({ table }) => table);
  return [`  run      ${runId}`, ...(written.length > 0 ? [`  tables   ${written.join(', ')}`] : [])];
}

const rowLines = ({ rows }: RunRecord) =>
  rows.flatMap(({ table, written, rejected, outdated, erased, inOneFunction }) => {
    const lost =
      (outdated ? `, ${outdated} older than what is stored` : '') + (erased ? `, ${erased} of erased subjects` : '');
    const note = `  note     On AWS its query runs in one function, which limits its size: ${inOneFunction}.`;
    return [`  rows     ${table}: ${written} written, ${rejected} rejected${lost}`, ...(inOneFunction ? [note] : [])];
  });

function checkLines({ checks = [] }: RunRecord): string[] {
  const failed = checks.filter((check) => check.failed > 0).length;
  return checks.length > 0 ? [`  checks   ${checks.length - failed} passed, ${failed} failed`] : [];
}

function forceHint({ unchangedInputs, request }: RunRecord, job: Job): string {
  if (!unchangedInputs) return '';
  const reprocess =
    job.reprocesses && !request.importing
      ? ' To replace what it gave, as after fixing a setting, add --reprocess.'
      : '';
  return ` To load the same input again, add --force.${reprocess}`;
}

export function jobSummary(record: RunRecord, job: Job, backendFlag = ''): string[] {
  const { status, runId } = record;
  const title = titleOf(record);
  if (status === 'skipped') return [`${title} skipped: there is nothing new to load.${forceHint(record, job)}`];
  const topics = job.access(record.request.settings).writesTopics ?? [];
  const delivered =
    topics.length > 0
      ? `  topic    ${topics.join(', ')}`
      : job.delivery && !record.request.importing && `  files    ${record.output}`;
  return [
    `${title} ${status} in ${durationOf(record)}: ${countsOf(record)}`,
    ...runAndTables(record),
    ...rowLines(record),
    ...checkLines(record),
    ...(delivered && status === 'succeeded' && (record.sent ?? record.accepted) > 0 ? [delivered] : []),
    ...([record, ...record.rows].some(({ rejected }) => rejected > 0)
      ? [`  rejects  millrace rejects ${runId}${backendFlag}`]
      : []),
  ];
}

export function dryRunSummary(record: RunRecord, job: Job): string[] {
  const { status, schemaChanges = [] } = record;
  const outcome = {
    skipped: `be skipped: there is nothing new to load.${forceHint(record, job)}`,
    failed: `fail: ${countsOf(record)}`,
    succeeded: `succeed: ${countsOf(record)}`,
    running: 'not end',
  }[status];
  return [
    `Dry run: nothing was kept or published. ${titleOf(record)} would ${outcome}`,
    ...rowLines(record),
    ...checkLines(record),
    ...schemaChanges.flatMap(schemaLines),
    ...(record.rowChanges ?? []).map(({ table, ...counts }) => {
      const figures = Object.entries(counts).map(([kind, count]) => `${withCommas(count)} ${kind}`);
      return `  changes  ${table}: ${figures.join(', ')}`;
    }),
  ];
}

function schemaLines({ table, created, columns }: SchemaChange): string[] {
  if (created) return [`  creates  ${table} (${columns.map(({ name, after }) => `${name} ${after}`).join(', ')})`];
  return columns.map(({ name, before, after }) => {
    if (before === null) return `  adds     ${table}.${name} ${after}`;
    return after === null ? `  drops    ${table}.${name}` : `  changes  ${table}.${name} from ${before} to ${after}`;
  });
}
