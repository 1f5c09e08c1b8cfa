import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { sbdl } from './job.ts';

export const handler = jobHandler(sbdl);
