import { PermanentError } from '../../base/errors.ts';
import { fullName, VERSION_RETENTION_DAYS } from '../ports/warehouse.ts';
import { findRecord, isPastRetention, type RunAddress, type RunRecord } from '../records/run-record.ts';
import { wasWritten } from '../records/stats.ts';
import { holdScope } from '../state/hold.ts';
import { findOpenRun } from '../state/open-run.ts';
import { pointOfNoReturn, versionsBefore } from '../workflow/commit.ts';
import type { Run } from '../workflow/run.ts';
import { NOTHING_NEW, split } from '../workflow/step.ts';
import { WorkArea } from '../workflow/work-area.ts';
import { builtOn, rollbacksAmong, runsAfter } from './lineage.ts';
import { ROLLBACK, type RollbackSettings } from './settings.ts';

export interface RollbackPlan extends RunAddress {
  /** For each table that the run may have changed, the version to go back to. */
  versions: Record<string, string | null>;
  isUnfinished: boolean;
}

const MAX_NAMED = 20;

/** Gives the one reversal to make, or ends the rollback: as skipped if there is nothing to undo, as failed if it is unsafe. */
export const planRollback = split(
  'plan-rollback',
  async (run: Run<RollbackSettings>): Promise<[RollbackPlan] | typeof NOTHING_NEW> => {
    const { store, settings, stats } = run;
    const target = await findTarget(run);
    const { job, runId } = target;
    const later = await runsAfter(store, runId, [settings.job]);
    const isUnfinished = await hasWorkLeft(run, target);

    const idle = whyNothingToUndo(target, isUnfinished, rollbacksAmong(later).get(runId));
    if (idle) {
      stats.warnings.push(`Run ${runId} ${idle}, so there is nothing to take back.`);
      return NOTHING_NEW;
    }
    const refusal = await whyUnsafe(run, target, isUnfinished, later);
    if (refusal) throw new PermanentError(`Run ${runId} cannot be rolled back: ${refusal}`);

    const changed = target.tables.filter(wasWritten);
    const versions = isUnfinished
      ? await versionsBefore(new WorkArea(store, target))
      : Object.fromEntries(changed.map(({ table, before }) => [table, before]));
    stats.undoes = runId;
    const mayHaveDelivered = isUnfinished || (target.sent ?? target.accepted) > 0;
    if (settings.beyondRollback && mayHaveDelivered) stats.warnings.push(settings.beyondRollback);

    const message = `The rollback of run ${runId} did not finish, so nothing else may write its tables. Repeat it first: millrace rollback ${runId}`;
    await holdScope(store, settings.scope, { job: ROLLBACK, runId: run.id, message });
    return [{ job, runId, versions, isUnfinished }];
  },
);

async function findTarget({ store, settings }: Run<RollbackSettings>): Promise<RunRecord> {
  const { run: runId, job } = settings;
  if (!runId) throw new PermanentError('Name the run to take back: {"parameters": {"run": "ID"}}.');
  const record = (await findRecord(store, { job, runId })) ?? (await findRecord(store, { job: ROLLBACK, runId }));
  if (!record) throw new PermanentError(`There is no run ${runId} of ${job}, nor a rollback with that id.`);
  return record;
}

/** Whether the run stopped after it had begun to write, so that the next would finish it. */
async function hasWorkLeft({ store }: Run, record: RunRecord): Promise<boolean> {
  const hasStopped = record.status === 'running' || record.status === 'failed';
  return hasStopped && (await pointOfNoReturn(new WorkArea(store, record))) !== undefined;
}

function whyNothingToUndo({ status }: RunRecord, isUnfinished: boolean, rollback?: string): string | undefined {
  if (rollback) return `was already rolled back by ${rollback}`;
  if (status === 'skipped') return 'was skipped';
  return status === 'succeeded' || isUnfinished ? undefined : 'did not succeed and left the tables as they were';
}

async function whyUnsafe(run: Run<RollbackSettings>, target: RunRecord, isUnfinished: boolean, later: RunRecord[]) {
  const { store, settings } = run;
  const open = await findOpenRun(store, settings.job, settings.scope);
  const known = settings.tables.map(fullName);
  const isElsewhere = isUnfinished
    ? open?.runId !== target.runId
    : target.tables.some(({ table }) => !known.includes(table));
  if (isElsewhere)
    return `it wrote tables that ${settings.scope} does not have. Give the scope in its record as the target.`;
  // Nothing has written an unfinished run's tables since, so its versions are still there.
  if (isUnfinished) return undefined;
  if (isPastRetention(target.runId))
    return `it began more than ${VERSION_RETENTION_DAYS} days ago, and older versions are not kept.`;

  const undone = target.undoes && (await findRecord(store, { job: settings.job, runId: target.undoes }));
  if (undone && undone.status !== 'succeeded')
    return `it took back ${undone.runId}, which had not finished. Load that input again.`;

  const left = open && (await findRecord(store, open));
  const unfinished = left && (await hasWorkLeft(run, left)) ? [`${left.runId} (unfinished)`] : [];
  const builders = [...unfinished, ...builtOn(target, later).map(({ runId }) => runId)];
  if (builders.length === 0) return undefined;
  const more = builders.length > MAX_NAMED ? ` and ${builders.length - MAX_NAMED} more` : '';
  return `later runs built on it. Roll them back first, in this order: ${builders.slice(0, MAX_NAMED).join(', ')}${more}.`;
}
