import { jobHandler } from '../../layers/aws/job-handler.ts';
import { curate } from './job.ts';

export const handler = jobHandler(curate);
