import type { ObjectStore } from '../ports/object-store.ts';
import { rejectsOf } from '../records/rejects.ts';
import { isPastRetention, type RunRecord, recordKey, recordsOfScope, timeOfRun } from '../records/run-record.ts';
import { Lineage } from '../rollback/lineage.ts';
import { ROLLBACK } from '../rollback/settings.ts';
import type { LedgerEntry } from '../state/ledger.ts';
import { Ledger } from '../state/ledger.ts';
import { openRunIds } from '../state/open-run.ts';
import { tableLoadId } from '../tables/table.ts';
import type { Run } from '../workflow/run.ts';
import type { OnceStep } from '../workflow/step.ts';
import { noteExpiry } from './expiry.ts';
import { MAINTENANCE, type MaintenanceSettings } from './settings.ts';

type Summary = Pick<RunRecord, 'job' | 'runId' | 'status' | 'output' | 'undoes'>;
type MaintenanceRun = Run<MaintenanceSettings>;

const DAY_MS = 86_400_000;

const isOlder = (time: number, days: number | undefined) => days !== undefined && time < Date.now() - days * DAY_MS;

/** Removes the scope's rejects, delivered files and run records that are older than the environment keeps them. */
export const applyRetention: OnceStep<MaintenanceSettings, void> = {
  kind: 'once',
  name: 'apply-retention',
  async execute(run, { store }) {
    const { job, scope, retentionDays: days = {} } = run.settings;
    if ((days.rejects ?? days.runs ?? days.outputs) === undefined) return;
    const summarize = ({ job, runId, status, output, undoes }: RunRecord) => ({ job, runId, status, output, undoes });
    const recordsOf = (name: string) => recordsOfScope(store, name, scope, summarize);
    const open = new Set((await Promise.all([job, ROLLBACK].map((name) => openRunIds(store, name)))).flat());
    const loads = (await recordsOf(job)).filter(({ runId }) => !open.has(runId));

    const expired = {
      rejects: await expireRejects(run, store, loads),
      outputs: await expireOutputs(run, loads),
      runs: 0,
    };
    if (days.runs !== undefined) {
      const others = [...(await recordsOf(ROLLBACK)), ...(await recordsOf(MAINTENANCE))];
      expired.runs = await expireRecords(run, store, [...loads, ...others], open);
    }
    run.stats.expired = expired;
  },
};

async function runsWithRejects(store: ObjectStore, job: string): Promise<Set<string | undefined>> {
  return new Set((await store.list(`rejects/${job}/`)).map((key) => key.split('/')[2]));
}

/** Returns the number of runs that have lost their rejects. */
async function expireRejects({ settings }: MaintenanceRun, store: ObjectStore, loads: Summary[]): Promise<number> {
  const withRejects = await runsWithRejects(store, settings.job);
  const old = loads.filter(
    ({ runId }) => withRejects.has(runId) && isOlder(timeOfRun(runId), settings.retentionDays?.rejects),
  );
  await noteExpiry(
    store,
    'rejects',
    old.map(({ runId }) => runId),
  );
  for (const load of old) await store.removeFolder(rejectsOf(load).folder);
  return old.length;
}

/** A file is as old as the run that its name has, or else as its last write. */
async function expireOutputs({ settings, outputAt }: MaintenanceRun, loads: Summary[]): Promise<number> {
  const days = settings.retentionDays?.outputs;
  if (days === undefined || !settings.deliveredFiles) return 0;
  const pattern = new RegExp(settings.deliveredFiles);
  const own = new Set(loads.map(({ runId }) => runId));
  let removed = 0;
  for (const location of new Set(loads.map(({ output }) => output))) {
    const old = (await outputAt(location).objects('')).filter(({ key, modifiedAt = Date.now() }) => {
      const match = pattern.exec(key);
      const runId = match?.groups?.run;
      return match && (runId ? own.has(runId) && isOlder(timeOfRun(runId), days) : isOlder(modifiedAt, days));
    });
    if (old.length > 0) await outputAt(location).remove(old.map(({ key }) => key));
    removed += old.length;
  }
  return removed;
}

/**
 * A record stays while a rollback, the ledger or a reprocess needs it, and while its run has files that it leads to.
 */
async function expireRecords(run: MaintenanceRun, store: ObjectStore, records: Summary[], open: Set<string>) {
  const { job, scope, retentionDays: days = {}, deliveredFiles, replacesLoads } = run.settings;
  const lineage = new Lineage(records);
  // What a run has only learnt is whole without its record.
  const isLoad = ({ id, memo }: LedgerEntry) => memo === undefined || run.tables.map(tableLoadId).includes(id);
  const inLedger = new Set((await new Ledger(store, scope).entries()).filter(isLoad).map(({ runId }) => runId));
  const withRejects = await runsWithRejects(store, job);

  function isNeeded({ job: own, runId, status }: Summary): boolean {
    if (!isOlder(timeOfRun(runId), days.runs) || !isPastRetention(runId) || open.has(runId)) return true;
    if (own !== job) return false;
    const hasFiles = deliveredFiles && status !== 'skipped' && !isOlder(timeOfRun(runId), days.outputs);
    const hasRows = replacesLoads && status === 'succeeded' && !lineage.rolledBackBy(runId);
    return Boolean(hasFiles || hasRows) || inLedger.has(runId) || withRejects.has(runId);
  }

  // A load and its rollbacks make sense only together.
  const neededLoads = new Set(records.filter(isNeeded).map(({ runId }) => lineage.loadOf(runId)));
  const old = records.filter(({ runId }) => !neededLoads.has(lineage.loadOf(runId)));
  await noteExpiry(
    store,
    'runs',
    old.map(({ runId }) => runId),
  );
  // Loads go first, so that none is left without the rollback that has undone it.
  await store.remove(old.filter((record) => record.job === job).map(recordKey));
  await store.remove(old.filter((record) => record.job !== job).map(recordKey));
  return old.length;
}
