import { ConfigurationError } from '../../errors.ts';
import type { Job } from '../../workflow/job.ts';
import type { Place } from '../../workflow/place.ts';
import type { JobDeployment, Target } from '../deployment.ts';

/** What the three actions of a job's function work with. */
export interface DeployedJob {
  job: Job;
  place: Place;
  deployment: JobDeployment;
  sendDeadLetter(body: string, reason: string): Promise<void>;
}

export function targetOf({ job, deployment }: DeployedJob, name: string): Target {
  const target = Object.hasOwn(deployment.targets, name) ? deployment.targets[name] : undefined;
  if (target) return target;
  throw new ConfigurationError(
    `${job.name} has no target ${name}. It has ${Object.keys(deployment.targets).join(', ')}.`,
  );
}
