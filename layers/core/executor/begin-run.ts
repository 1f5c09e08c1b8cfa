import { checksumOf } from '../../base/checksum.ts';
import { awaitAll } from '../../base/concurrency.ts';
import { migrateScope } from '../migrations/migrate.ts';
import type { Runtime } from '../ports/runtime.ts';
import { newRunId, RECORD_VERSION, type RunRecord, type RunRequest, saveRecord } from '../records/run-record.ts';
import { blankStats } from '../records/stats.ts';
import { refuseIfHeld } from '../state/hold.ts';
import { findOpenRun, saveOpenRun } from '../state/open-run.ts';
import { inspectOpenRun, isUnfinished, type Unfinished } from '../state/run-state.ts';
import { checkOwnership } from '../tables/ownership.ts';
import { Checkpoints } from '../workflow/checkpoints.ts';
import { stepsOf, type Workflow } from '../workflow/workflow.ts';
import { cleanUp, closeRun, forgetDryRun } from './clean-up.ts';
import { endRun } from './end-run.ts';

/** The run to work on now. */
export interface BegunRun {
  record: RunRecord;
  /** Set if it is an earlier run, which had begun to write. Finish it, then ask again. */
  resumed?: Unfinished;
}

const DIED = { message: 'The run was stopped, and nothing of it is in the tables.', permanent: false };

/** Deals with whatever the scope's last run has left, and gives the run to work on. The caller has the lease. */
export async function beginRun(runtime: Runtime, job: Workflow, request: RunRequest): Promise<BegunRun> {
  const { store } = runtime;
  const scope = job.scope(request.settings);
  await refuseIfHeld(store, scope, job.name);
  const dry = await findOpenRun(store, job.name, scope, true);
  if (dry) {
    await forgetDryRun(store, dry);
    await cleanUp(runtime, dry);
  }

  const warnings = await migrateScope(runtime, job, request);
  // This comes first, as an unfinished run may have stopped at the other program's commit.
  if (request.resync && !request.dryRun) await adoptTables(runtime, job, request);
  const left = await inspectOpenRun(store, job.name, scope);
  if (!left) return openNew(runtime, job, request, warnings);
  const { open, record, state } = left;
  if (request.dryRun) {
    const warning = `A real run would first finish run ${open.runId}, so its figures may differ.`;
    return openNew(runtime, job, request, isUnfinished(state) && warnings.length === 0 ? [warning] : warnings);
  }

  if (!record) await cleanUp(runtime, open);
  else if (isUnfinished(state)) return resume(runtime, job, record, state, request);
  else if (record.status !== 'running') await closeRun(runtime, job, open, record);
  // The same owner is asking again, as when Step Functions repeats a task.
  else if (open.owner === runtime.owner) return { record };
  else await endRun(runtime, job, record, (state.phase === 'undone' && state.failure) || DIED);
  return openNew(runtime, job, request, warnings);
}

async function adoptTables(runtime: Runtime, job: Workflow, { settings }: RunRequest): Promise<void> {
  await checkOwnership(runtime.store, { job: job.name, scope: job.scope(settings) }, job.tables(settings));
  const warehouse = runtime.openWarehouse({ job: job.name, runId: newRunId(new Date()), step: 'adopt-tables' });
  await awaitAll(job.tables(settings).map((table) => warehouse.adopt(table))).finally(() => warehouse.close());
}

async function openNew(runtime: Runtime, job: Workflow, request: RunRequest, warnings: string[]): Promise<BegunRun> {
  const { store, owner } = runtime;
  const scope = job.scope(request.settings);
  const now = new Date();

  const record: RunRecord = {
    formatVersion: RECORD_VERSION,
    runId: newRunId(now, request.dryRun),
    job: job.name,
    scope,
    status: 'running',
    startedAt: now.toISOString(),
    request,
    output: runtime.output.location,
    home: store.location,
    steps: [],
    ...blankStats(),
    warnings,
  };
  await saveOpenRun(store, { job: job.name, runId: record.runId, scope, owner });
  await saveRecord(store, record);
  return { record };
}

/**
 * The run keeps its settings and staged rows, but delivers to today's destination: the old one may be why it failed.
 */
async function resume(
  runtime: Runtime,
  job: Workflow,
  left: RunRecord,
  state: Unfinished,
  today: RunRequest,
): Promise<BegunRun> {
  const { store, owner, output } = runtime;
  const before = job.destination?.(left.request.settings);
  const now = job.destination?.(today.settings);
  if (left.output !== output.location || checksumOf([before]) !== checksumOf([now])) {
    const checkpoints = new Checkpoints(store, left);
    const steps = stepsOf(job, left.request);
    const deliveries = steps.slice(steps.findIndex((step) => step.name === state.since) + 1);
    for (const step of deliveries) await checkpoints.forget(step);
  }

  const { failure: _, failedStep: __, endedAt: ___, ...kept } = left;
  const request = { ...left.request, settings: Object.assign({}, left.request.settings, now) };
  const record: RunRecord = {
    ...kept,
    warnings: [],
    request,
    status: 'running',
    output: output.location,
    home: store.location,
  };
  await saveOpenRun(store, { job: job.name, runId: left.runId, scope: job.scope(today.settings), owner });
  await saveRecord(store, record);
  return { record, resumed: state };
}
