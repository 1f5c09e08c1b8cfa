import { ConfigurationError } from '../../base/errors.ts';
import type { CatalogEntry } from '../../config/catalog-entry.ts';
import type { Table } from '../ports/warehouse.ts';
import type { RunRecord } from '../records/run-record.ts';
import { scopeOf } from '../workflow/job.ts';

export const ROLLBACK = 'rollback';

export interface RollbackSettings {
  /** The run to take back. On AWS it is a parameter. */
  run?: string;
  /** The job that writes the tables, and its scope. */
  job: string;
  scope: string;
  tables: Table[];
  beyondRollback?: string;
}

/** For the runs that a job makes with these settings, and delivers to `output`. */
export function rollbackSettings(
  { job, beyondRollback }: CatalogEntry,
  settings: unknown,
  output: string,
): RollbackSettings {
  return {
    job: job.name,
    scope: scopeOf(job, settings),
    tables: job.tables(settings),
    beyondRollback: beyondRollback?.(settings, output),
  };
}

export function settingsToUndo({ runId, job, request, output }: RunRecord, catalog: CatalogEntry[]): RollbackSettings {
  if (job === ROLLBACK) return { ...(request.settings as RollbackSettings), run: runId };
  const entry = catalog.find((candidate) => candidate.job.name === job);
  if (!entry) throw new ConfigurationError(`The run was made by the job ${job}, which cannot be rolled back.`);
  return { ...rollbackSettings(entry, request.settings, output), run: runId };
}
