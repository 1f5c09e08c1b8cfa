import { jobHandler } from '../../layers/adapters/aws/job-handler.ts';
import { mismo } from './job.ts';

export const handler = jobHandler(mismo);
