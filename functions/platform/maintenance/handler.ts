import { jobHandler } from '../../../layers/adapters/aws/job-handler.ts';
import { maintenance } from '../../../layers/core/maintenance/job.ts';

export const handler = jobHandler(maintenance);
