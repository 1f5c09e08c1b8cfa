import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { rollback } from '../../layers/core/rollback/job.ts';

export const handler = jobHandler(rollback);
