import { jobHandler } from '../../layers/aws/job-handler.ts';
import { maintenance } from './job.ts';

export const handler = jobHandler(maintenance);
