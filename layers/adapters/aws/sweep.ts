import { removeWorkArea } from '../../core/executor/clean-up.ts';
import { newRunId } from '../../core/records/run-record.ts';
import { openRunIds } from '../../core/state/open-run.ts';
import type { AwsRuntime } from './aws-runtime.ts';

/** The doctor's work area has no open run, and is given this long. */
const GRACE_MS = 3_600_000;

/** The other functions of a Map that has failed run on, and may stage rows after their run has been cleaned up. */
export async function sweepWorkAreas(runtime: AwsRuntime, job: string): Promise<void> {
  const newest = newRunId(new Date(Date.now() - GRACE_MS));
  // In this order, because a run is open before it has a work area, and until it has none.
  const areas = (await runtime.store.foldersIn(`work/${job}/`)).filter((runId) => runId < newest);
  const open = areas.length > 0 ? await openRunIds(runtime.store, job) : [];
  for (const runId of areas.filter((area) => !open.includes(area))) await removeWorkArea(runtime, { job, runId });
}
