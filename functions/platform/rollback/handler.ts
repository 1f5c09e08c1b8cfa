import { jobHandler } from '../../../layers/adapters/aws/job-handler.ts';
import { rollbackJob } from '../../../layers/core/rollback/job.ts';
// biome-ignore lint/style/noRestrictedImports: A rollback runs the steps by which each job takes its files back.
import { catalog } from '../../catalog.ts';

export const handler = jobHandler(rollbackJob(catalog));
