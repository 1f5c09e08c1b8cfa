/* A line here gives a job its command, its section in the environments, a state machine and a place in the demo. */
export { curate } from './curate/job.ts';
export { mismo } from './mismo/job.ts';
export { pipeline } from './pipeline/job.ts';
export { publish } from './publish/job.ts';
export { regulatory } from './regulatory/job.ts';
export { sbdl } from './sbdl/job.ts';
export { scd2 } from './scd2/job.ts';
