import type { Failure } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import { findRunIds } from '../erasure/run-ids.ts';
import { holdsId } from '../erasure/words.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { Runtime } from '../ports/runtime.ts';
import { loadRecord, type RunAddress, type RunRecord, type StepTiming, saveRecord } from '../records/run-record.ts';
import { sumOfStats } from '../records/stats.ts';
import { sumOfUsage } from '../records/usage.ts';
import { requireLease } from '../state/lease.ts';
import { Ledger } from '../state/ledger.ts';
import { outlookOf } from '../state/outlook.ts';
import { isUnfinished, stateOf } from '../state/run-state.ts';
import { type Checkpoint, Checkpoints } from '../workflow/checkpoints.ts';
import type { Step } from '../workflow/step.ts';
import { dropRows } from '../workflow/work-area.ts';
import { stepsOf, type Workflow } from '../workflow/workflow.ts';
import { closeRun } from './clean-up.ts';
import { positionOf } from './position.ts';

const MAX_WARNINGS = 100;

/** How a run ended. */
export interface EndedRun {
  record: RunRecord;
  /** It failed after it had begun to write, so the next run must finish it first. */
  isUnfinished: boolean;
}

/** Records how a run ended, tells whoever listens, and cleans up unless it is unfinished. Safe to repeat. */
export async function endRun(
  runtime: Runtime,
  job: Workflow,
  address: RunAddress,
  failure?: Failure,
): Promise<EndedRun> {
  const { store, owner } = runtime;
  let record = await loadRecord(store, address);
  const { dryRun, settings } = record.request;
  const open = { job: job.name, runId: record.runId, scope: job.scope(settings), owner };
  const state = await stateOf(store, open, record.status);
  if (state.phase === 'closed') return { record, isUnfinished: false };
  await requireLease(runtime, open.scope);

  if (record.status === 'running') {
    const checkpoints = new Checkpoints(store, record);
    const steps = stepsOf(job, record.request);
    const { loads, ...summary } = await summarize(steps, checkpoints);
    const stoppedAt = failure && (await positionOf(checkpoints, steps, 0));
    const kept = failure && (await withoutErasedIds(store, record, failure));
    // The disk may be too full for the record.
    if (failure && !isUnfinished(state)) await dropRows(store, record);
    if (!failure && !dryRun) await new Ledger(store, open.scope).enter(loads, record.runId);
    record = {
      ...record,
      ...summary,
      warnings: [...record.warnings, ...summary.warnings],
      status: failure ? 'failed' : (await foundNothingNew(steps, checkpoints)) ? 'skipped' : 'succeeded',
      endedAt: new Date().toISOString(),
      failedStep: stoppedAt?.step,
      failure: kept && isUnfinished(state) ? withOutlook(kept, outlookOf(record, state)) : kept,
    };
    await saveRecord(store, record);
  }
  if (!dryRun) await runtime.notify(record);
  if (record.status === 'failed' && isUnfinished(state)) return { record, isUnfinished: true };
  await closeRun(runtime, job, open, record);
  return { record, isUnfinished: false };
}

/** An engine's error may quote the record of an erased subject. */
async function withoutErasedIds(store: ObjectStore, run: RunAddress, failure: Failure): Promise<Failure> {
  const { detail, ...rest } = failure;
  return detail && holdsId(detail, await findRunIds(store, run)) ? rest : failure;
}

const withOutlook = (failure: Failure, outlook: string) => ({ ...failure, message: `${outlook} ${failure.message}` });

async function summarize(all: Step[], checkpoints: Checkpoints) {
  const done = await Promise.all(all.map(async (step) => ({ step, checkpoints: await checkpoints.allOf(step) })));
  const checkpointed = done.flatMap((each) => each.checkpoints);
  const stats = sumOfStats(checkpointed.map((checkpoint) => checkpoint.stats));
  const unlisted = stats.warnings.splice(MAX_WARNINGS).length;
  if (unlisted > 0) stats.warnings.push(`${counted(unlisted, 'more warning')} not listed.`);
  const steps = done
    .filter(({ checkpoints }) => checkpoints.length > 0)
    .map(({ step, checkpoints }) => timing(step, checkpoints));
  return { ...stats, steps, loads: checkpointed.flatMap(({ loads }) => loads) };
}

function timing(step: Step, checkpoints: Checkpoint[]): StepTiming {
  const startedAt = checkpoints.reduce((first, checkpoint) => Math.min(first, checkpoint.startedAt), Infinity);
  const endedAt = checkpoints.reduce((last, checkpoint) => Math.max(last, checkpoint.endedAt), 0);
  return {
    name: step.name,
    startedAt: new Date(startedAt).toISOString(),
    durationMs: endedAt - startedAt,
    chunks: step.kind === 'perChunk' ? checkpoints.length : undefined,
    ...sumOfUsage(checkpoints.map(({ usage }) => usage)),
  };
}

async function foundNothingNew(steps: Step[], checkpoints: Checkpoints): Promise<boolean> {
  for (const step of steps) {
    if (step.kind === 'split' && (await checkpoints.splitOf(step)).nothingNew) return true;
  }
  return false;
}
