import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { scd2 } from './job.ts';

export const handler = jobHandler(scd2);
