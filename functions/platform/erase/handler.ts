import { jobHandler } from '../../../layers/adapters/aws/job-handler.ts';
import { erasureJob } from '../../../layers/core/erasure/job.ts';
// biome-ignore lint/style/noRestrictedImports: An erasure runs the rules and steps of each job.
import { catalog } from '../../catalog.ts';

export const handler = jobHandler(erasureJob(catalog));
