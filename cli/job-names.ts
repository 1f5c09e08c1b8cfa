import type { CatalogEntry } from '../layers/config/catalog-entry.ts';
import { maintenance } from '../layers/core/maintenance/job.ts';
import { ROLLBACK } from '../layers/core/rollback/settings.ts';

/** Of everything that makes runs. */
export const jobNames = (catalog: CatalogEntry[]) => [
  ...catalog.map(({ job }) => job.name),
  ROLLBACK,
  maintenance.name,
];
