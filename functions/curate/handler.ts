import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { curate } from './job.ts';

export const handler = jobHandler(curate);
