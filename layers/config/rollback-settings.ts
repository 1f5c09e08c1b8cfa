import { ConfigurationError } from '../base/errors.ts';
import { ERASE } from '../core/erasure/settings.ts';
import type { RunRecord } from '../core/records/run-record.ts';
import { ROLLBACK, type RollbackSettings } from '../core/rollback/settings.ts';
import type { Job } from '../job/definition.ts';

/** For the runs that a job makes with these settings. */
export function rollbackSettings(job: Job, settings: unknown): RollbackSettings {
  return {
    job: job.name,
    scope: job.scope(settings),
    tables: job.tables(settings),
    beyondRollback: job.delivery?.rollbackWarning?.(settings),
  };
}

export function settingsToUndo({ runId, job: name, request }: RunRecord, catalog: Job[]): RollbackSettings {
  if (name === ROLLBACK) return { ...(request.settings as RollbackSettings), run: runId };
  if (name === ERASE)
    throw new ConfigurationError('An erasure cannot be rolled back. To let its ids load again, give erase --lift.');
  const job = catalog.find((candidate) => candidate.name === name);
  if (!job) throw new ConfigurationError(`The run was made by the job ${name}, which cannot be rolled back.`);
  return { ...rollbackSettings(job, request.settings), run: runId };
}
