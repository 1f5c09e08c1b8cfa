import type { Job } from '../layers/job/definition.ts';
import * as jobs from './jobs.ts';

/** Every job, by name. */
export const catalog: Job[] = Object.values(jobs).sort((a, b) => (a.name < b.name ? -1 : 1));
