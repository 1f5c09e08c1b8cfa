import { retentionStart, VERSION_RETENTION_DAYS } from '../../../core/tables/table.ts';
import type { Metadata } from './iceberg-metadata.ts';

const DAY_MS = 86_400_000;

/**
 * The age in days past which VACUUM may drop a table's snapshots. VACUUM counts from when a snapshot was made, but a
 * rollback needs every one that was *replaced* within the retention period, however long it had stood.
 */
export function daysToKeep({ snapshot, snapshots }: Pick<Metadata, 'snapshot' | 'snapshots'>, now: number): number {
  const start = retentionStart(now);
  const [standingThen] = snapshots.filter(({ madeAt }) => madeAt <= start).sort((a, b) => b.madeAt - a.madeAt);
  // The present snapshot is never dropped. The extra day is for the time until VACUUM runs.
  const isAtRisk = standingThen && standingThen.id !== snapshot;
  return (isAtRisk ? Math.ceil((now - standingThen.madeAt) / DAY_MS) : VERSION_RETENTION_DAYS) + 1;
}
