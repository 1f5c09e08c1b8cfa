import type { ObjectStore } from '../ports/object-store.ts';
import type { Runtime } from '../ports/runtime.ts';
import { rejectsOf } from '../records/rejects.ts';
import { type RunAddress, type RunRecord, recordKey } from '../records/run-record.ts';
import { releaseScope } from '../state/hold.ts';
import { type OpenRun, removeOpenRun } from '../state/open-run.ts';
import { releaseUnusedTables } from '../tables/ownership.ts';
import { workFolderOf } from '../workflow/checkpoints.ts';
import { ownsTables, type Workflow } from '../workflow/workflow.ts';

/** Removes all that a run staged. The pointer goes last, so the next run completes a clean-up that dies. */
export async function cleanUp(runtime: Runtime, run: OpenRun): Promise<void> {
  await releaseScope(runtime.store, run.scope, run.runId);
  await removeWorkArea(runtime, run);
  await removeOpenRun(runtime.store, run);
}

export async function removeWorkArea(runtime: Runtime, run: RunAddress): Promise<void> {
  const warehouse = runtime.openWarehouse({ job: run.job, runId: run.runId, step: 'clean-up' });
  await warehouse.dropStaged().finally(() => warehouse.close());
  await runtime.store.removeFolder(workFolderOf(run));
}

/** Cleans up after a run whose record is final. One that failed gives up the tables that only it had claimed. */
export async function closeRun(runtime: Runtime, job: Workflow, open: OpenRun, record: RunRecord): Promise<void> {
  if (record.status === 'failed' && !record.request.dryRun && ownsTables(job))
    await releaseUnusedTables(runtime.store, open.scope, job.tables(record.request.settings));
  await cleanUp(runtime, open);
}

/** Removes the last that a dry run leaves. */
export async function forgetDryRun(store: ObjectStore, run: RunAddress): Promise<void> {
  await store.removeFolder(rejectsOf(run).folder);
  await store.remove([recordKey(run)]);
}
