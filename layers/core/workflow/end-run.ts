import type { Failure } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import type { Runtime } from '../ports/runtime.ts';
import { loadRecord, type RunAddress, type RunRecord, type StepTiming, saveRecord } from '../records/run-record.ts';
import { sumOfStats } from '../records/stats.ts';
import { sumOfUsage } from '../records/usage.ts';
import { requireLease } from '../state/lease.ts';
import { Ledger } from '../state/ledger.ts';
import { cleanUp, findOpenRun } from '../state/open-run.ts';
import { pointOfNoReturn } from './commit.ts';
import { type Job, scopeOf } from './job.ts';
import type { Step } from './step.ts';
import { type Checkpoint, WorkArea } from './work-area.ts';

const MAX_WARNINGS = 100;

/** Records how a run ended, tells whoever listens, and clears away what is no longer needed. Safe to repeat. */
export async function endRun(runtime: Runtime, job: Job, address: RunAddress, failure?: Failure): Promise<RunRecord> {
  let record = await loadRecord(runtime.store, address);
  const scope = scopeOf(job, record.request.settings);
  const { dryRun } = record.request;
  const open = await findOpenRun(runtime.store, job.name, scope, dryRun);
  if (open?.runId !== record.runId) return record;
  await requireLease(runtime, scope);

  const work = new WorkArea(runtime.store, record);
  const hasCommitted = (await pointOfNoReturn(work)) !== undefined;
  if (record.status === 'running') {
    const { loads, ...summary } = await summarize(job, work);
    // The disk may be too full for the record.
    if (failure && !hasCommitted) await work.dropRows();
    if (!failure && !dryRun) await new Ledger(runtime.store, scope).enter(loads, record.runId);
    record = {
      ...record,
      ...summary,
      warnings: dryRun ? [...record.warnings, ...summary.warnings] : summary.warnings,
      status: failure ? 'failed' : (await foundNothingNew(job, work)) ? 'skipped' : 'succeeded',
      endedAt: new Date().toISOString(),
      failure: failure && hasCommitted ? withPromiseToFinish(failure, job) : failure,
    };
    await saveRecord(runtime.store, record);
  }
  if (!dryRun) await runtime.notify(record);
  if (record.status !== 'failed' || !hasCommitted) await cleanUp(runtime, open);
  return record;
}

function withPromiseToFinish(failure: Failure, job: Job): Failure {
  const promise = `The run had started to write its results, so the next run of ${job.name} will finish it first.`;
  return { ...failure, message: `${promise} ${failure.message}` };
}

async function summarize(job: Job, work: WorkArea) {
  const done = await Promise.all(
    job.steps.map(async (step) => ({ step, checkpoints: await work.checkpointsOf(step) })),
  );
  const stats = sumOfStats(done.flatMap(({ checkpoints }) => checkpoints.map((checkpoint) => checkpoint.notes)));
  const unlisted = stats.warnings.splice(MAX_WARNINGS).length;
  if (unlisted > 0) stats.warnings.push(`${counted(unlisted, 'more warning')} not listed.`);
  const steps = done
    .filter(({ checkpoints }) => checkpoints.length > 0)
    .map(({ step, checkpoints }) => timing(step, checkpoints));
  return { ...stats, steps };
}

function timing(step: Step, checkpoints: Checkpoint[]): StepTiming {
  const startedAt = checkpoints.reduce((first, checkpoint) => Math.min(first, checkpoint.startedAt), Infinity);
  const endedAt = checkpoints.reduce((last, checkpoint) => Math.max(last, checkpoint.endedAt), 0);
  return {
    name: step.name,
    startedAt: new Date(startedAt).toISOString(),
    durationMs: endedAt - startedAt,
    chunks: step.kind === 'perChunk' ? checkpoints.length : undefined,
    ...sumOfUsage(checkpoints.flatMap(({ usage }) => usage ?? [])),
  };
}

async function foundNothingNew(job: Job, work: WorkArea): Promise<boolean> {
  for (const step of job.steps) {
    if (step.kind === 'split' && (await work.splitOf(step)).nothingNew) return true;
  }
  return false;
}
