import { groupedBy } from '../../layers/base/groups.ts';
import { START } from '../../layers/core/erasure/erasing.ts';
import { ERASE } from '../../layers/core/erasure/settings.ts';
import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { stateOf } from '../../layers/core/state/run-state.ts';
import { fullName } from '../../layers/core/tables/table.ts';
import type { RunIndex } from './run-index.ts';
import { fromSettings } from './run-summary.ts';

/** By table: a run that may have changed it, and has not recorded how. The table's recorded size may then be wrong. */
export async function unfinishedWrites(index: RunIndex): Promise<Map<string, ShownRun>> {
  const all = await index.all();
  const found = new Map<string, ShownRun>();
  const ran = all.filter(({ status }) => status !== 'skipped');
  for (const [newest] of groupedBy(ran, ({ job, scope }) => `${job} ${scope}`)) {
    const run = newest && newest.status !== 'succeeded' ? await index.load(newest) : undefined;
    if (!run || run.rolledBackBy || !(await mayHaveWritten(index, run))) continue;
    const writtenSince = new Set(all.flatMap(({ runId, tables }) => (runId > run.runId ? tables : [])));
    const tables = fromSettings(run, (settings) => index.workflowOf(run)?.tables(settings).map(fullName)) ?? [];
    for (const table of tables) if (!writtenSince.has(table)) found.set(table, run);
  }
  return found;
}

async function mayHaveWritten({ store }: RunIndex, run: ShownRun): Promise<boolean> {
  // An erasure has no commit, and so no state that would tell.
  if (run.job === ERASE) return run.status !== 'succeeded' && run.failedStep !== START.name;
  const { phase } = await stateOf(store, run, run.status === 'stopped' ? 'running' : run.status);
  return phase === 'committing' || phase === 'undoing';
}
