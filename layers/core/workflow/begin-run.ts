import { checksumOf } from '../../base/checksum.ts';
import type { Runtime } from '../ports/runtime.ts';
import { findRecord, newRunId, type RunRecord, type RunRequest, saveRecord } from '../records/run-record.ts';
import { blankStats } from '../records/stats.ts';
import { FORMAT_VERSION } from '../state/format.ts';
import { refuseIfHeld } from '../state/hold.ts';
import { cleanUp, findOpenRun, forgetDryRun, saveOpenRun } from '../state/open-run.ts';
import { pointOfNoReturn } from './commit.ts';
import { endRun } from './end-run.ts';
import { type Job, scopeOf } from './job.ts';
import { WorkArea } from './work-area.ts';

export interface BegunRun {
  record: RunRecord;
  /** It is an earlier run, which had started to commit. Finish it, then ask again. */
  isEarlier: boolean;
}

const DIED = { message: 'The run was stopped, and nothing of it is in the tables.', permanent: false };

/** Gives the run to work on now. The caller has the scope's turn. */
export async function beginRun(runtime: Runtime, job: Job, request: RunRequest): Promise<BegunRun> {
  const scope = scopeOf(job, request.settings);
  await refuseIfHeld(runtime.store, scope, job.name);
  const dry = await findOpenRun(runtime.store, job.name, scope, true);
  if (dry) {
    await forgetDryRun(runtime.store, dry);
    await cleanUp(runtime, dry);
  }

  const open = await findOpenRun(runtime.store, job.name, scope);
  const left = open && (await findRecord(runtime.store, open));
  const isLeft = left?.status === 'running' || left?.status === 'failed';
  const since = isLeft && (await pointOfNoReturn(new WorkArea(runtime.store, left)));
  if (request.dryRun) {
    const warnings = since ? [`A real run would first finish run ${left.runId}, so its figures may differ.`] : [];
    return { record: await openNew(runtime, job, request, warnings), isEarlier: false };
  }

  if (since) return { record: await resume(runtime, job, left, since, request), isEarlier: true };
  if (left?.status === 'running' && open?.driver === runtime.driver) return { record: left, isEarlier: false };
  if (left?.status === 'running') await endRun(runtime, job, left, DIED);
  else if (open) await cleanUp(runtime, open);
  return { record: await openNew(runtime, job, request), isEarlier: false };
}

async function openNew(runtime: Runtime, job: Job, request: RunRequest, warnings: string[] = []): Promise<RunRecord> {
  const scope = scopeOf(job, request.settings);
  const now = new Date();
  const { loads: _, ...stats } = blankStats();
  const record: RunRecord = {
    formatVersion: FORMAT_VERSION,
    runId: newRunId(now, request.dryRun),
    job: job.name,
    scope,
    status: 'running',
    startedAt: now.toISOString(),
    request,
    output: runtime.output.location,
    steps: [],
    ...stats,
    warnings,
  };
  await saveOpenRun(runtime.store, { job: job.name, runId: record.runId, scope, driver: runtime.driver });
  await saveRecord(runtime.store, record);
  return record;
}

/** The run keeps its settings and staged rows, but delivers to today's destination: the old one may be why it failed. */
async function resume(
  runtime: Runtime,
  job: Job,
  left: RunRecord,
  since: string,
  today: RunRequest,
): Promise<RunRecord> {
  const [before, now] = [left.request, today].map(({ settings }) => job.destination?.(settings));
  if (left.output !== runtime.output.location || checksumOf([before]) !== checksumOf([now])) {
    const work = new WorkArea(runtime.store, left);
    const deliveries = job.steps.slice(job.steps.findIndex((step) => step.name === since) + 1);
    for (const step of deliveries) await work.forget(step);
  }
  const { failure: _, endedAt: __, ...kept } = left;
  const request = { ...left.request, settings: Object.assign({}, left.request.settings, now) };
  const record: RunRecord = { ...kept, request, status: 'running', output: runtime.output.location };
  await saveRecord(runtime.store, record);
  return record;
}
