import pMap from 'p-map';
import { type ObjectStore, SMALL_OBJECTS } from '../ports/object-store.ts';
import { listRuns, loadRecord, newestFirst, type RunRecord } from '../records/run-record.ts';
import { wasWritten } from '../records/stats.ts';
import { ROLLBACK } from './settings.ts';

/* Lists of runs are newest first. The runs of a scope take turns, so that is also the order of their commits. */

export type ShownRun = RunRecord & { rolledBackBy?: string };

/** The runs of a job, and the rollbacks, that began after the given run. */
export async function runsAfter(store: ObjectStore, runId: string, jobs: string[]): Promise<RunRecord[]> {
  const all = await Promise.all([...new Set([...jobs, ROLLBACK])].map((job) => listRuns(store, job, { since: runId })));
  const later = all.flat().filter((run) => run.runId > runId);
  later.sort(newestFirst);
  return pMap(later, (run) => loadRecord(store, run), SMALL_OBJECTS);
}

/** For each run that stands rolled back, the rollback. One that was itself rolled back does not count. */
export function rollbacksAmong(runs: RunRecord[]): Map<string, string> {
  const rollbacks = new Map<string, string>();
  for (const { runId, status, undoes } of runs) {
    if (undoes && status === 'succeeded' && !rollbacks.has(runId)) rollbacks.set(undoes, runId);
  }
  return rollbacks;
}

/**
 * The later runs whose work would be lost with this one's. A run that left a table as it was counts too: it may have
 * left out records because they were there.
 */
export function builtOn(run: RunRecord, later: RunRecord[]): RunRecord[] {
  const rollbacks = rollbacksAmong(later);
  const tables = new Set(tablesOf(run));
  return later.filter(
    (other) =>
      other.status === 'succeeded' &&
      !rollbacks.has(other.runId) &&
      // The rollback of a later run cancels out with it.
      (other.undoes ?? '') < run.runId &&
      tablesOf(other).some((table) => tables.has(table)),
  );
}

/** A rollback lists every table of its scope, but relies on none that it does not write. */
function tablesOf({ tables, undoes }: RunRecord): string[] {
  return tables.filter((table) => !undoes || wasWritten(table)).map(({ table }) => table);
}
