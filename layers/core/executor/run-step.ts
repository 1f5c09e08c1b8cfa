import { Scratch } from '../../duckdb/scratch.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { StagedReader, Warehouse, WarehouseReader } from '../ports/warehouse.ts';
import type { RunRecord } from '../records/run-record.ts';
import { blankStats } from '../records/stats.ts';
import { holdsLease, requireLease } from '../state/lease.ts';
import { loadHistory } from '../state/ledger.ts';
import { type RunState, saveState } from '../state/run-state.ts';
import { checkTableVersions, resyncTables } from '../state/table-versions.ts';
import { EmbeddedReader } from '../tables/embedded-reader.ts';
import { checkOwnership } from '../tables/ownership.ts';
import type { Table } from '../tables/table.ts';
import { Checkpoints, type Split } from '../workflow/checkpoints.ts';
import { fenced, leaseCheck } from '../workflow/fence.ts';
import type { Platform } from '../workflow/platform.ts';
import type { Run } from '../workflow/run.ts';
import { RunFiles } from '../workflow/run-files.ts';
import { NOTHING_NEW, type Step } from '../workflow/step.ts';
import { WorkArea } from '../workflow/work-area.ts';
import { ownsTables, stepsOf, type Workflow } from '../workflow/workflow.ts';
import { measured } from './measure.ts';

interface StepCall {
  runtime: Runtime;
  job: Workflow;
  record: RunRecord;
  step: Step;
  /** Which chunk, for a step that runs per chunk. */
  index?: number;
  /** Hears of each state that the run is about to enter. */
  onState?(state: RunState): void;
}

/** Does one step, or one chunk of it, unless it has been done. */
export async function runStep(call: StepCall): Promise<void> {
  const { runtime, job, record, step, index } = call;
  const checkpoints = new Checkpoints(runtime.store, record);
  if (await checkpoints.has(step, index)) return;
  const scope = job.scope(record.request.settings);
  await requireLease(runtime, scope);

  const warehouse = runtime.openWarehouse({
    job: job.name,
    runId: record.runId,
    step: step.name,
    holdsLease: () => holdsLease(runtime, scope),
  });
  const run = runFor(call, warehouse);
  const platform = platformFor(call, warehouse, checkpoints);
  const act = async () => {
    if (isFirstOnTables(call)) await checkTables(run, platform);
    return isBeyondDryRun(call) ? step.preview?.(run, platform) : execute(call, run, platform, checkpoints);
  };

  const startedAt = Date.now();
  const { result, usage } = await measured(runtime, () =>
    act().finally(() => Promise.all([warehouse.close(), run.scratch.clear()])),
  );
  const { stats, control, loads } = run;
  const checkpoint = { result, stats, control, loads, staged: run.files.staged, startedAt, endedAt: Date.now(), usage };
  await checkpoints.save(step, index, checkpoint);
}

function isFirstOnTables({ job, record, step }: StepCall): boolean {
  return ownsTables(job) && step === stepsOf(job, record.request).find(({ connects }) => !connects);
}

/** Comes before any work. The commit looks again at who owns the tables. */
async function checkTables(run: Run, platform: Platform): Promise<void> {
  await checkOwnership(platform.store, platform.open, run.tables);
  if (!run.request.resync) await checkTableVersions(platform, run.tables, run.job);
  else if (!run.request.dryRun) await resyncTables(platform, run.tables);
}

function runFor({ runtime, job, record }: StepCall, warehouse: WarehouseReader): Run {
  const { store, inputs, secrets, engine } = runtime;
  const { request } = record;
  const work = new WorkArea(store, record);
  const scratch = new Scratch(runtime.scratchFolder);
  const scope = job.scope(request.settings);
  const subject = job.actsFor?.(request.settings) ?? job.name;
  const confirmLease = leaseCheck(runtime, scope);
  const readBy = <Reader extends StagedReader>(reader: Reader) => ({
    warehouse: reader,
    staged: (table: Table) => reader.staged(work.dataset(table)),
  });
  const run: Run = {
    id: record.runId,
    job: job.name,
    startedAt: record.startedAt,
    request,
    settings: request.settings,
    tables: job.tables(request.settings),
    inputs,
    output: fenced(runtime.outputOf?.(subject) ?? runtime.output, confirmLease),
    outputAt: (location) => fenced(runtime.outputAt(location), confirmLease),
    confirmLease,
    secrets,
    engine,
    ...readBy(warehouse),
    embedded: () => ({ ...run, ...readBy(new EmbeddedReader(async () => engine, store, scratch)) }),
    history: loadHistory(store, { job: subject, scope }, request.resync ? record.runId : undefined),
    scratch,
    work,
    files: new RunFiles(store, record, scratch),
    stats: blankStats(),
    control: { blockers: [] },
    loads: [],
  };
  return run;
}

function platformFor(call: StepCall, warehouse: Warehouse, checkpoints: Checkpoints): Platform {
  const { runtime, job, record, onState } = call;
  const { store, owner } = runtime;
  const open = { job: job.name, runId: record.runId, scope: job.scope(record.request.settings), owner };
  return {
    store,
    warehouse,
    open,
    checkpoints: async () =>
      (await Promise.all(stepsOf(job, record.request).map((step) => checkpoints.allOf(step)))).flat(),
    keepDelivered: job.keepDelivered,
    async enter(state) {
      await requireLease(runtime, open.scope);
      onState?.(state);
      return saveState(store, open, state);
    },
  };
}

function stepsUpTo({ job, record, step }: StepCall): Step[] {
  const steps = stepsOf(job, record.request);
  return steps.slice(0, steps.indexOf(step) + 1);
}

function isBeyondDryRun(call: StepCall): boolean {
  return call.record.request.dryRun === true && stepsUpTo(call).some(({ preview }) => preview);
}

async function execute(call: StepCall, run: Run, platform: Platform, checkpoints: Checkpoints): Promise<unknown> {
  const { step, index = 0 } = call;
  if (step.kind === 'once') return step.execute(run, platform);
  if (step.kind === 'perChunk') return step.execute(run, await checkpoints.chunk(step.chunks, index), platform);

  const found = await step.execute(run, platform);
  if (found === NOTHING_NEW && !(await hasWork(call, checkpoints)))
    return { chunks: 0, nothingNew: true } satisfies Split;
  const chunks = found === NOTHING_NEW ? [] : found;
  await checkpoints.saveChunks(step, chunks);
  return { chunks: chunks.length, nothingNew: false } satisfies Split;
}

async function hasWork(call: StepCall, checkpoints: Checkpoints): Promise<boolean> {
  const earlier = stepsUpTo(call).filter(({ kind }) => kind === 'once');
  const done = await Promise.all(earlier.map((step) => checkpoints.allOf(step)));
  return done.flat().some(({ control }) => control.hasWork);
}
