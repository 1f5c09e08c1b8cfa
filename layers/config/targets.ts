import { DEFAULT_TARGET } from '../adapters/aws/deployment.ts';
import type { Job } from '../job/definition.ts';
import type { Environment } from './environment.ts';

/** The ways in which an environment runs a job, each with its folder in the drop bucket. None if it lacks the job. */
export async function targetsOf(job: Job, environment: Environment) {
  const targets = [];
  for (const options of [environment.jobs[job.name] ?? []].flat()) {
    const settings = await job.settings(options, environment);
    targets.push({ ...(job.target?.(settings) ?? { name: DEFAULT_TARGET, folder: `${job.name}/` }), settings });
  }
  return targets;
}
