import type { CatalogEntry } from '../layers/config/catalog-entry.ts';
import { maintenance } from '../layers/core/maintenance/job.ts';
import { rollback } from '../layers/core/rollback/job.ts';
import type { Job } from '../layers/core/workflow/job.ts';

/** Everything that makes runs. */
export const allJobs = (catalog: CatalogEntry[]): Job[] => [...catalog.map(({ job }) => job), rollback, maintenance];

export const jobNames = (catalog: CatalogEntry[]) => allJobs(catalog).map(({ name }) => name);
