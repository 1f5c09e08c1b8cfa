import { outlookAfterUpgrade } from '../migrations/unfinished-runs.ts';
import type { Runtime } from '../ports/runtime.ts';
import type { Lineage } from '../rollback/lineage.ts';
import { findOpenRun } from '../state/open-run.ts';
import { outlookOf } from '../state/outlook.ts';
import { stateOf } from '../state/run-state.ts';
import { loadRecord, type RunRecord } from './run-record.ts';

/** A run as users see it: its record, and what can be told only by looking around. */
export interface ShownRun extends Omit<RunRecord, 'status'> {
  /** A run is `stopped` if its record says that it is running, but its process or execution has gone. */
  status: RunRecord['status'] | 'stopped';
  /** For a stopped run: what will become of it. */
  outlook?: string;
  rolledBackBy?: string;
}

export async function showRun(
  where: Pick<Runtime, 'store' | 'isAlive'>,
  record: RunRecord,
  lineage: Lineage,
): Promise<ShownRun> {
  const { store } = where;
  const { job, runId, scope } = record;
  const rolledBackBy = lineage.rolledBackBy(runId);
  if (record.status !== 'running') return { ...record, rolledBackBy };

  const open = await findOpenRun(store, job, scope);
  if (open?.runId === runId && (await where.isAlive(open.owner))) return { ...record, rolledBackBy };
  // It may have ended since its record was read.
  const latest = await loadRecord(store, record);
  if (latest.status !== 'running') return { ...latest, rolledBackBy };
  const outlook =
    outlookAfterUpgrade(open, record) ?? outlookOf(record, await stateOf(store, { job, runId, scope }, 'running'));
  return { ...record, status: 'stopped', outlook, rolledBackBy };
}

export const STATUSES = ['running', 'succeeded', 'failed', 'stopped', 'skipped', 'rolled back'] as const;

export const statusInWords = ({ status, rolledBackBy }: Pick<ShownRun, 'status' | 'rolledBackBy'>) =>
  rolledBackBy ? 'rolled back' : status;
