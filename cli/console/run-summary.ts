import type { ShownRun } from '../../layers/core/records/shown-run.ts';
import { wasWritten } from '../../layers/core/records/stats.ts';
import type { Workflow } from '../../layers/core/workflow/workflow.ts';

type Kept =
  'job' | 'runId' | 'scope' | 'status' | 'startedAt' | 'endedAt' | 'read' | 'accepted' | 'rejected' | 'skipped';

/** What the lists show of a run. It is small enough to be kept in memory for every run. */
export interface Summary extends Pick<ShownRun, Kept> {
  rolledBackBy?: string;
  warnings: number;
  /** See `Workflow.targets`. */
  targets: string[];
  /** Those that it has written. */
  tables: string[];
}

export function summaryOf(run: ShownRun, ofJob: Workflow | undefined): Summary {
  const { job, runId, scope, status, startedAt, endedAt, read, accepted, rejected, skipped } = run;
  return {
    ...{ job, runId, scope, status, startedAt, endedAt, read, accepted, rejected, skipped },
    warnings: run.warnings.length,
    targets: targetsOf(run, ofJob),
    tables: run.tables.filter(wasWritten).map(({ table }) => table),
  };
}

/** A record that was edited, or whose settings the job no longer understands, is listed under its job. */
function targetsOf({ job, request }: ShownRun, ofJob: Workflow | undefined): string[] {
  try {
    return ofJob?.targets?.(request.settings)?.map(String) ?? [job];
  } catch {
    return [job];
  }
}

export const endedBadly = ({ status }: Pick<Summary, 'status'>) => status === 'failed' || status === 'stopped';
