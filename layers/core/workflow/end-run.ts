import type { Failure } from '../../base/errors.ts';
import { counted } from '../../base/plurals.ts';
import type { Place } from '../ports/runtime.ts';
import { loadRecord, type RunAddress, type RunRecord, type StepTiming, saveRecord } from '../records/run-record.ts';
import { sumOfNotes } from '../records/stats.ts';
import { sumOfUsage } from '../records/usage.ts';
import { requireTurn } from '../state/lease.ts';
import { Ledger } from '../state/ledger.ts';
import { clearAway, findOpenRun } from '../state/open-run.ts';
import { pointOfNoReturn } from './commit.ts';
import { type Job, scopeOf } from './job.ts';
import type { Step } from './step.ts';
import { type Receipt, WorkArea } from './work-area.ts';

const MAX_WARNINGS = 100;

/** Records how a run ended, tells whoever listens, and clears away what is no longer needed. Safe to repeat. */
export async function endRun(place: Place, job: Job, address: RunAddress, failure?: Failure): Promise<RunRecord> {
  let record = await loadRecord(place.store, address);
  const scope = scopeOf(job, record.request.settings);
  const { dryRun } = record.request;
  const open = await findOpenRun(place.store, job.name, scope, dryRun);
  if (open?.runId !== record.runId) return record;
  await requireTurn(place, scope);

  const work = new WorkArea(place.store, record);
  const hasCommitted = (await pointOfNoReturn(work)) !== undefined;
  if (record.status === 'running') {
    const { loads, ...summary } = await summarize(job, work);
    // The disk may be too full for the record.
    if (failure && !hasCommitted) await work.dropRows();
    if (!failure && !dryRun) await new Ledger(place.store, scope).enter(loads, record.runId);
    record = {
      ...record,
      ...summary,
      warnings: dryRun ? [...record.warnings, ...summary.warnings] : summary.warnings,
      status: failure ? 'failed' : (await foundNothingNew(job, work)) ? 'skipped' : 'succeeded',
      endedAt: new Date().toISOString(),
      failure: failure && hasCommitted ? withPromiseToFinish(failure, job) : failure,
    };
    await saveRecord(place.store, record);
  }
  if (!dryRun) await place.notify(record);
  if (record.status !== 'failed' || !hasCommitted) await clearAway(place, open);
  return record;
}

function withPromiseToFinish(failure: Failure, job: Job): Failure {
  const promise = `The run had started to write its results, so the next run of ${job.name} will finish it first.`;
  return { ...failure, message: `${promise} ${failure.message}` };
}

async function summarize(job: Job, work: WorkArea) {
  const done = await Promise.all(job.steps.map(async (step) => ({ step, receipts: await work.receiptsOf(step) })));
  const notes = sumOfNotes(done.flatMap(({ receipts }) => receipts.map((receipt) => receipt.notes)));
  const unlisted = notes.warnings.splice(MAX_WARNINGS).length;
  if (unlisted > 0) notes.warnings.push(`${counted(unlisted, 'more warning')} not listed.`);
  const steps = done.filter(({ receipts }) => receipts.length > 0).map(({ step, receipts }) => timing(step, receipts));
  return { ...notes, steps };
}

function timing(step: Step, receipts: Receipt[]): StepTiming {
  const startedAt = receipts.reduce((first, receipt) => Math.min(first, receipt.startedAt), Infinity);
  const endedAt = receipts.reduce((last, receipt) => Math.max(last, receipt.endedAt), 0);
  return {
    name: step.name,
    startedAt: new Date(startedAt).toISOString(),
    durationMs: endedAt - startedAt,
    chunks: step.kind === 'perChunk' ? receipts.length : undefined,
    ...sumOfUsage(receipts.flatMap(({ usage }) => usage ?? [])),
  };
}

async function foundNothingNew(job: Job, work: WorkArea): Promise<boolean> {
  for (const step of job.steps) {
    if (step.kind === 'split' && (await work.splitOf(step)).nothingNew) return true;
  }
  return false;
}
