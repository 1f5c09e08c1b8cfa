import { type Failure, failureOf, fullText } from '../layers/base/errors.ts';
import type { RunRecord } from '../layers/core/records/run-record.ts';
import { print, printable, printError, printJson, printNotice } from './terminal/print.ts';
import { UnrecordedFailure } from './terminal/run-summary.ts';

/** What an erasure or maintenance has come to, over all its scopes. */
export interface Upkeep {
  records: RunRecord[];
  /** Each names its scope. */
  errors: string[];
}

/** Makes a run in each scope in turn. One that fails does not keep the others from their work. */
export async function inEachScope<Scope extends { name: string }>(
  scopes: Scope[],
  run: (scope: Scope) => Promise<RunRecord>,
): Promise<Upkeep> {
  const upkeep: Upkeep = { records: [], errors: [] };
  for (const scope of scopes) {
    const fail = (failure: Failure) => void upkeep.errors.push(`${scope.name}: ${fullText(failure)}`);
    const record = await run(scope).catch((error) =>
      error instanceof UnrecordedFailure ? fail(failureOf(error)) : Promise.reject(error),
    );
    if (record) upkeep.records.push(record);
    if (record?.failure) fail(record.failure);
  }
  return upkeep;
}

/** The report of all its runs together. Its `runId` is that of the first. */
export function reportOfUpkeep(job: string, { records, errors }: Upkeep) {
  const hasWorked = records.some(({ status }) => status === 'succeeded');
  return {
    runId: records[0]?.runId ?? null,
    job,
    status: errors.length > 0 ? 'failed' : hasWorked ? 'succeeded' : 'skipped',
    ...{ read: 0, accepted: 0, rejected: 0, skipped: 0 },
    runs: records.map(({ runId, scope, status }) => ({ runId, scope, status })),
    warnings: records.flatMap(({ warnings }) => warnings),
    error: errors.join('\n') || undefined,
  };
}

/** Prints the report or the summary, and sets the exit status. */
export async function printUpkeep(report: { warnings: string[]; error?: string }, summary: string[], json?: boolean) {
  await (json ? printJson(report) : print(printable(`${summary.join('\n')}\n`)));
  for (const warning of json ? [] : report.warnings) printNotice(`warning: ${warning}`);
  if (report.error === undefined) return;
  printError(report.error);
  process.exitCode = 1;
}
