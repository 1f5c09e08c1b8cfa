import { PermanentError } from '../../base/errors.ts';
import { withdrawRequests } from '../inbox/inbox.ts';
import type { ObjectStore } from '../ports/object-store.ts';
import { findRecord, isPastRetention, type RunAddress, type RunRecord } from '../records/run-record.ts';
import { wasWritten } from '../records/stats.ts';
import { Ledger } from '../state/ledger.ts';
import { inspectOpenRun, isUnfinished, type RunState, stateOf } from '../state/run-state.ts';
import { checkTableVersions } from '../state/table-versions.ts';
import { checkOwnership } from '../tables/ownership.ts';
import { fullName, VERSION_RETENTION_DAYS, type Versions } from '../tables/table.ts';
import { NOTHING_NEW, type SplitStep } from '../workflow/step.ts';
import { Lineage, runsBuiltOn } from './lineage.ts';
import { ROLLBACK, type RollbackSettings } from './settings.ts';

/** The run to take back, and how. */
export interface RollbackPlan extends RunAddress {
  /** For each table that the run may have changed, the version to go back to. */
  versions: Versions;
  isUnfinished: boolean;
  /** The tables that the load behind the run was for.  */
  tables: string[];
}

/** The run that a rollback is asked to take back. */
interface Target {
  record: RunRecord;
  state: RunState;
  /** The load that it is about: itself, unless it is a rollback. */
  load: RunRecord;
}

const MAX_NAMED = 20;

/** Gives the one plan, or ends the rollback: as skipped if there is nothing to undo, as failed if it is unsafe. */
export const planRollback: SplitStep<RollbackSettings, RollbackPlan> = {
  kind: 'split',
  name: 'plan-rollback',
  async execute({ settings, stats, request }, platform) {
    if (request.dryRun) throw new PermanentError('A rollback cannot be run dry.');
    const { store } = platform;
    const lineage = await Lineage.read(store);
    const target = await findTarget(store, settings, lineage);
    const { record, state, load } = target;
    const { job, runId } = record;

    const idle = whyNothingToUndo(target, lineage);
    if (idle) {
      stats.warnings.push(`Run ${runId} ${idle}, so there is nothing to take back.`);
      if (await withdrawRequests(store, record))
        stats.warnings.push('Its drop no longer waits for the next run. To load it after all, drop it again.');
      return NOTHING_NEW;
    }
    const refusal = await whyUnsafe(store, settings, target, lineage);
    if (refusal) throw new PermanentError(`Run ${runId} cannot be rolled back: ${refusal}`);
    const tables = isUnfinished(state) ? [] : load.tables.map(({ table }) => table);
    await checkOwnership(store, settings, tablesNamed(settings, tables));

    if (!isUnfinished(state)) await checkTableVersions(platform, tablesNamed(settings, tables), settings.job);
    // A damaged ledger must stop the rollback now, and not once the tables have gone back.
    await new Ledger(store, settings.scope).reversalOf(runId);

    stats.undoes = runId;
    const mayHaveDelivered = isUnfinished(state) || (record.sent ?? record.accepted) > 0;
    if (settings.beyondRollback && mayHaveDelivered) stats.warnings.push(settings.beyondRollback);
    const message =
      `The rollback of run ${runId} did not finish, so nothing else may write its tables. ` +
      `Repeat it first: millrace rollback ${runId}`;
    await platform.enter({ phase: 'holding', message });
    return [{ job, runId, versions: versionsBefore(target), isUnfinished: isUnfinished(state), tables }];
  },
};

export const tablesNamed = ({ tables }: RollbackSettings, names: string[]) =>
  tables.filter((table) => names.includes(fullName(table)));

async function findTarget(store: ObjectStore, settings: RollbackSettings, lineage: Lineage): Promise<Target> {
  const { run: runId, job } = settings;
  if (!runId) throw new PermanentError('Name the run to take back: {"parameters": {"run": "ID"}}.');
  const record = (await findRecord(store, { job, runId })) ?? (await findRecord(store, { job: ROLLBACK, runId }));
  const loadId = lineage.loadOf(runId);
  const load = loadId === runId ? record : await findRecord(store, { job, runId: loadId });
  if (!record || !load)
    throw new PermanentError(`There is no run ${runId} of ${job}, nor a rollback of one with that id.`);
  const state = await stateOf(store, { job: record.job, runId, scope: record.scope }, record.status);
  return { record, state, load };
}

function versionsBefore({ record, state }: Target): Versions {
  if (isUnfinished(state)) return 'intent' in state ? state.intent.versionsBefore : {};
  return Object.fromEntries(record.tables.filter(wasWritten).map(({ table, before }) => [table, before]));
}

function whyNothingToUndo({ record, state }: Target, lineage: Lineage): string | undefined {
  const rollback = lineage.rolledBackBy(record.runId);
  if (rollback) return `was already rolled back by ${rollback}`;
  if (record.status === 'skipped') return 'was skipped';
  if (record.status === 'succeeded' || isUnfinished(state)) return undefined;
  return 'did not succeed and left the tables as they were';
}

async function whyUnsafe(
  store: ObjectStore,
  settings: RollbackSettings,
  { record, state, load }: Target,
  lineage: Lineage,
): Promise<string | undefined> {
  const known = settings.tables.map(fullName);
  const isElsewhere = isUnfinished(state)
    ? record.scope !== settings.scope
    : record.tables.some(({ table }) => !known.includes(table));
  if (isElsewhere)
    return `it wrote tables that ${settings.scope} does not have. Give the scope in its record as the target.`;
  // Nothing has written an unfinished run's tables since, so its versions are still there.
  if (isUnfinished(state)) return undefined;
  if (isPastRetention(record.runId))
    return `it began more than ${VERSION_RETENTION_DAYS} days ago, and older versions are not kept.`;
  const { resyncedBy = '', erasedBy = {} } = await new Ledger(store, settings.scope).tableStates();
  if (record.runId < resyncedBy)
    return `its tables were resynced by run ${resyncedBy}, so their older versions are not known.`;
  const erased = record.tables.find(({ table }) => record.runId < (erasedBy[table] ?? ''));
  if (erased)
    return `the erasure ${erasedBy[erased.table]} has removed the older versions of ${erased.table} for good.`;
  if (load.status !== 'succeeded') return `it took back ${load.runId}, which had not finished. Load that input again.`;

  const left = await inspectOpenRun(store, settings.job, settings.scope);
  const unfinished = left && isUnfinished(left.state) ? [`${left.open.runId} (unfinished)`] : [];
  const later = [...unfinished, ...(await runsBuiltOn(store, lineage, record.runId, load))];
  if (later.length === 0) return undefined;
  const named = later.slice(0, MAX_NAMED).join(', ');
  const more = later.length > MAX_NAMED ? ` and ${later.length - MAX_NAMED} more` : '';
  return `later runs built on it. Roll them back first, in this order: ${named}${more}.`;
}
