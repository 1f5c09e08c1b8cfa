import { restoreVersions } from '../commit/all-or-nothing.ts';
import { runStep } from '../executor/run-step.ts';
import { putJson, requireJson } from '../ports/json-objects.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import type { Runtime } from '../ports/runtime.ts';
import { newRunId, type RunAddress, type RunRecord, saveRecord } from '../records/run-record.ts';
import { blankStats, type Stats } from '../records/stats.ts';
import { planRollback, type RollbackPlan } from '../rollback/plan-rollback.ts';
import { ROLLBACK } from '../rollback/settings.ts';
import { FORMAT_VERSION } from '../state/format.ts';
import { Ledger } from '../state/ledger.ts';
import type { OpenRun } from '../state/open-run.ts';
import { inspectOpenRun, isUnfinished, saveState } from '../state/run-state.ts';
import { recordTableVersions } from '../state/table-versions.ts';
import type { Table, Versions } from '../tables/table.ts';
import { Checkpoints, workFolderOf } from '../workflow/checkpoints.ts';
import type { Step } from '../workflow/step.ts';
import type { Workflow } from '../workflow/workflow.ts';
import type { Migrating } from './migration.ts';

/*
 * A run that another release began cannot be resumed, because its steps and staged columns are not ours. Only its
 * `STATE_FILES` and the rows that it marked as sent are the same in every format.
 */

const isOfOtherRelease = (open: OpenRun) => open.formatVersion !== FORMAT_VERSION;

/** What will become of a stopped run, if it is of another release. */
export function outlookAfterUpgrade(open: OpenRun | undefined, { job, runId }: RunAddress): string | undefined {
  if (open?.runId !== runId || !isOfOtherRelease(open) || job === ROLLBACK) return undefined;
  return `An earlier release began this run, so the next run of ${job} will undo it. Load its input again.`;
}

/** Undoes the run that an earlier release has left open in the scope, if any, and returns a warning of that. */
export async function undoUnfinishedRun({ runtime, job, request, scope }: Migrating): Promise<string[]> {
  const { store } = runtime;
  const left = await inspectOpenRun(store, job.name, scope);
  if (!left?.record || !isOfOtherRelease(left.open)) return [];
  const { record, state } = left;
  if (job.name === ROLLBACK) return upgradeRollback(store, record, job.tables(request.settings)).then(() => []);
  if (record.status !== 'running' && !isUnfinished(state)) return [];

  if (isUnfinished(state)) await undo(runtime, job, record, 'intent' in state ? state.intent.versionsBefore : {});
  const message = 'An earlier release left this run half done. It was undone, and nothing of it is in the tables.';
  await saveRecord(store, {
    ...record,
    status: 'failed',
    endedAt: new Date().toISOString(),
    failure: { message, permanent: false },
  });
  return isUnfinished(state)
    ? [`An earlier release left run ${record.runId} half done. It was undone, so its input counts as not loaded.`]
    : [];
}

/** To undo a rollback would bring back what its user wanted gone. So its progress is kept, and it is finished. */
async function upgradeRollback(store: ObjectStore, run: RunRecord, declared: Table[]): Promise<void> {
  const settings = { ...Object(run.request.settings), tables: declared };
  await saveRecord(store, { ...run, request: { ...run.request, settings } });
  const checkpoints = new Checkpoints(store, run);
  if ((await checkpoints.has(planRollback)) && (await checkpoints.splitOf(planRollback)).chunks > 0) {
    const plan = await checkpoints.chunk<Pick<RollbackPlan, 'versions'>>(planRollback, 0);
    await checkpoints.saveChunks(planRollback, [{ tables: Object.keys(plan.versions), ...plan }]);
  }
  for (const key of await store.list(`${workFolderOf(run)}receipts/`)) {
    const old = await requireJson<{ notes: Stats }>(store, key);
    const { undoes, warnings, tables } = old.notes;
    const stats = { ...blankStats(), undoes, warnings, tables };
    await putJson(store, key, { staged: [], ...old, stats, control: { blockers: [] }, loads: [] });
  }
}

/** The steps of a rollback, run within the old run's own work area. */
async function undo(runtime: Runtime, job: Workflow, stored: RunRecord, versions: Versions): Promise<void> {
  const restore: Step = {
    kind: 'once',
    name: 'undo-old-run',
    async execute(run, platform) {
      await platform.keepDelivered?.(run, platform, { ...platform.open, isUnfinished: true });
      await restoreVersions(
        platform.warehouse,
        run.tables.filter((table) => !table.outlastsRollback),
        versions,
      );
      await new Ledger(platform.store, platform.open.scope).takeBack(run.id, newRunId(new Date()));
      await recordTableVersions(platform, run.tables);
    },
  };
  const { before = [], after = [] } = job.rollbackSteps ?? {};
  const undoing = { ...job, steps: [...before, restore, ...after] };
  const record = { ...stored, request: { ...stored.request, importing: undefined } };
  for (const step of undoing.steps) {
    const chunks =
      step.kind === 'perChunk' ? (await new Checkpoints(runtime.store, record).splitOf(step.chunks)).chunks : 1;
    for (let index = 0; index < chunks; index++) await runStep({ runtime, job: undoing, record, step, index });
  }
  await saveState(runtime.store, record, { phase: 'undone' });
}
