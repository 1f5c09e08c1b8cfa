import { erasureJob } from '../layers/core/erasure/job.ts';
import { maintenance } from '../layers/core/maintenance/job.ts';
import { rollbackJob } from '../layers/core/rollback/job.ts';
import type { Workflow } from '../layers/core/workflow/workflow.ts';
import type { Job } from '../layers/job/definition.ts';

/** Everything that makes runs. */
export function allJobs(catalog: Job[]): Workflow[] {
  return [...catalog, rollbackJob(catalog), maintenance, erasureJob(catalog)];
}

export const jobNames = (catalog: Job[]) => allJobs(catalog).map(({ name }) => name);
