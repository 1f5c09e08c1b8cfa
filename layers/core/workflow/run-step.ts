import { Scratch } from '../../duckdb/scratch.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { RunRecord } from '../records/run-record.ts';
import { blankStats } from '../records/stats.ts';
import { measured } from '../records/usage.ts';
import { requireLease } from '../state/lease.ts';
import { type Job, scopeOf } from './job.ts';
import type { Run } from './run.ts';
import { NOTHING_NEW, type Step } from './step.ts';
import { type Split, WorkArea } from './work-area.ts';

interface StepCall {
  runtime: Runtime;
  job: Job;
  record: RunRecord;
  step: Step;
  /** Which chunk, for a step that runs per chunk. */
  index?: number;
}

/** Does one step, or one chunk of it, unless it has been done. */
export async function runStep({ runtime, job, record, step, index }: StepCall): Promise<void> {
  const { runId, request } = record;
  const work = new WorkArea(runtime.store, record);
  if (await work.isDone(step, index)) return;
  await requireLease(runtime, scopeOf(job, request.settings));

  const warehouse = runtime.openWarehouse({ job: job.name, runId, step: step.name });
  const run: Run = {
    id: runId,
    job,
    startedAt: record.startedAt,
    request,
    settings: request.settings,
    inputs: runtime.inputs,
    store: runtime.store,
    output: runtime.output,
    secrets: runtime.secrets,
    engine: runtime.engine,
    warehouse,
    staged: (table) => warehouse.staged(work.dataset(table)),
    scratch: new Scratch(runtime.scratchFolder),
    work,
    stats: blankStats(),
  };
  const startedAt = Date.now();
  const act = async () => (isBeyondDryRun(run, step) ? step.preview?.(run) : execute(step, run, index));
  const { result, usage } = await measured(runtime, () =>
    act().finally(() => Promise.all([warehouse.close(), run.scratch.clear()])),
  );
  await work.saveCheckpoint(step, index, { result, notes: run.stats, startedAt, endedAt: Date.now(), usage });
}

function isBeyondDryRun({ job, request }: Run, step: Step): boolean {
  return request.dryRun === true && job.steps.slice(0, job.steps.indexOf(step) + 1).some(({ preview }) => preview);
}

async function execute(step: Step, run: Run, index = 0): Promise<unknown> {
  if (step.kind === 'once') return step.execute(run);
  if (step.kind === 'perChunk') return step.execute(run, await run.work.chunk(step.chunks, index));
  const chunks = await step.execute(run);
  if (chunks === NOTHING_NEW) return { chunks: 0, nothingNew: true } satisfies Split;
  await run.work.saveChunks(step, chunks);
  return { chunks: chunks.length, nothingNew: false } satisfies Split;
}
