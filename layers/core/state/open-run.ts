import { getJson, putJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { Runtime } from '../ports/runtime.ts';
import { rejectsOf } from '../records/rejects.ts';
import { isDry, type RunAddress, recordKey } from '../records/run-record.ts';
import { WorkArea } from '../workflow/work-area.ts';
import { releaseScope } from './hold.ts';

/** The run of a job and scope that has begun and has not been cleared away. There is at most one, and one dry run. */
export interface OpenRun extends RunAddress {
  scope: string;
  /** Who began it. */
  driver: string;
}

const keyFor = (job: string, scope: string, dryRun: boolean) => `open/${job}/${dryRun ? 'dry/' : ''}${scope}.json`;
const keyOf = ({ job, scope, runId }: OpenRun) => keyFor(job, scope, isDry(runId));

export function findOpenRun(
  store: ObjectStore,
  job: string,
  scope: string,
  dryRun = false,
): Promise<OpenRun | undefined> {
  return getJson(store, keyFor(job, scope, dryRun));
}

export function saveOpenRun(store: ObjectStore, run: OpenRun): Promise<void> {
  return putJson(store, keyOf(run), run);
}

/** Removes all that a run staged. The pointer goes last, so the next run completes a clearing that dies. */
export async function cleanUp(runtime: Runtime, run: OpenRun): Promise<void> {
  await releaseScope(runtime.store, run.scope, run.runId);
  const warehouse = runtime.openWarehouse({ job: run.job, runId: run.runId, step: 'clear-away' });
  await warehouse.dropStaged().finally(() => warehouse.close());
  await runtime.store.removeFolder(new WorkArea(runtime.store, run).folder);
  await runtime.store.remove([keyOf(run)]);
}

/** Removes the last that a dry run leaves. */
export async function forgetDryRun(store: ObjectStore, run: RunAddress): Promise<void> {
  await store.removeFolder(rejectsOf(run).folder);
  await store.remove([recordKey(run)]);
}
