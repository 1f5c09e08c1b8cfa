import { ConfigurationError } from '../../../base/errors.ts';
import type { Runtime } from '../../../core/ports/runtime.ts';
import type { RunRecord, RunRequest } from '../../../core/records/run-record.ts';
import type { Workflow } from '../../../core/workflow/workflow.ts';
import type { JobDeployment, Target } from '../deployment.ts';

/** A key may have 1 KiB, and a message 1 MiB. */
const PATHS_PER_MESSAGE = 500;

/** What the actions of a job's function work with. */
export interface DeployedJob {
  job: Workflow;
  runtime: Runtime;
  deployment: JobDeployment;
  /** Puts a message on the queue that the trigger reads. */
  sendDrop(body: string): Promise<void>;
  sendDeadLetter(body: string, reason: string): Promise<void>;
  /** Whether the invocation has used so much of its time that it should start no further step. */
  isLate(): boolean;
  /** Hears of each step and chunk that is begun. */
  onStep?(record: RunRecord, step: string, index?: number): void;
}

/** Whether something that talks to a system of the user's, or does not, belongs in the VPC. */
export const needsVpc = ({ deployment }: DeployedJob, { connects = false }: { connects?: boolean } = {}) =>
  connects && deployment.side !== undefined;

export function targetOf({ job, deployment }: DeployedJob, name: string): Target {
  const target = Object.hasOwn(deployment.targets, name) ? deployment.targets[name] : undefined;
  if (target) return target;
  throw new ConfigurationError(
    `${job.name} has no target ${name}. It has ${Object.keys(deployment.targets).join(', ')}.`,
  );
}

/**
 * Gives up on paths without losing sight of them. The trigger takes the message back as a drop if someone resends it,
 * so an import gets none. Its execution fails for whoever started it.
 */
export async function sendToDeadLetters(
  deployed: DeployedJob,
  target: string,
  { paths, time, importing }: Pick<RunRequest, 'paths' | 'importing'> & { time?: string },
  reason: string,
): Promise<void> {
  if (importing) return;
  for (let start = 0; start === 0 || start < paths.length; start += PATHS_PER_MESSAGE) {
    const drop = { job: deployed.job.name, target, paths: paths.slice(start, start + PATHS_PER_MESSAGE), time };
    await deployed.sendDeadLetter(JSON.stringify(drop), reason);
  }
}
