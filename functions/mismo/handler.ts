import { jobHandler } from '../../layers/aws/job-handler.ts';
import { mismo } from './job.ts';

export const handler = jobHandler(mismo);
