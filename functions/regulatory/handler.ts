import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { regulatory } from './job.ts';

export const handler = jobHandler(regulatory);
