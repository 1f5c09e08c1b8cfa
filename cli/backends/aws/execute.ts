import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import {
  DescribeExecutionCommand,
  GetExecutionHistoryCommand,
  SFNClient,
  StartExecutionCommand,
  StateMachineDoesNotExist,
} from '@aws-sdk/client-sfn';
import pMap from 'p-map';
import { type ExecutionInput, type Progress, WAIT_STATE } from '../../../layers/adapters/aws/protocol.ts';
import { ConfigurationError } from '../../../layers/base/errors.ts';
import { positionOf } from '../../../layers/core/executor/position.ts';
import { markOf } from '../../../layers/core/inbox/inbox.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../../../layers/core/ports/object-store.ts';
import { findRecord, listRuns, newRunId, type RunRecord, timeOfRun } from '../../../layers/core/records/run-record.ts';
import { Checkpoints } from '../../../layers/core/workflow/checkpoints.ts';
import { stepsOf, type Workflow } from '../../../layers/core/workflow/workflow.ts';
import { printNotice } from '../../terminal/print.ts';
import { ProgressBar } from '../../terminal/progress-bar.ts';
import { UnrecordedFailure } from '../../terminal/run-summary.ts';
import type { Deployed } from './deployed.ts';

/** The functions' clocks may be this far behind that of Step Functions. */
const CLOCK_SLACK_MS = 60_000;

/** Starts a job's state machine, follows it to its end, and gives the record of the run on its input. */
export async function execute(
  deployed: Deployed,
  store: ObjectStore,
  job: Workflow,
  input: ExecutionInput,
): Promise<RunRecord> {
  const { client, name, executionArn, startDate } = await startExecution(deployed, job.name, input);
  printNotice(`Started the execution ${name}. It goes on if you stop this command.`);
  const { status, cause } = await follow(client, executionArn, job, input, store);

  // Whichever execution has the lease takes what waits in the inbox, so the run may have been another's.
  const since = newRunId(new Date(startDate.getTime() - CLOCK_SLACK_MS));
  const runs = await listRuns(store, job.name, { since, dryRun: input.dryRun });
  const [last, ...earlier] = (await pMap(runs, (run) => findRecord(store, run), SMALL_OBJECTS))
    .flatMap((record) => record ?? [])
    .filter(({ request }) => request.announcements?.some((each) => each.endsWith(markOf(executionArn))));

  const message = `The execution ${name} ended as ${status}${cause ? `: ${messageIn(cause)}` : '.'}`;
  if (!last) throw new UnrecordedFailure(message);
  if (last.status === 'running') return { ...last, status: 'failed', failure: { message, permanent: false } };
  const failed = earlier.findLast((record) => record.status === 'failed');
  if (!failed) return last;
  return {
    ...failed,
    warnings: [...failed.warnings, `Run ${last.runId} then took up the rest of the input, and ${last.status}.`],
  };
}

export async function startExecution(deployed: Deployed, job: string, input: ExecutionInput) {
  const client = new SFNClient(deployed.clientOptions);
  const { name: environment } = deployed.environment;
  const name = `command-${randomUUID()}`;
  const start = new StartExecutionCommand({
    stateMachineArn: deployed.machineArn(job),
    name,
    input: JSON.stringify(input),
  });
  const { executionArn = '', startDate = new Date() } = await client.send(start).catch((cause) => {
    if (!(cause instanceof StateMachineDoesNotExist)) throw cause;
    throw new ConfigurationError(
      `${job} is not deployed in ${environment}. To deploy it: npx cdk deploy -c env=${environment}`,
      { cause },
    );
  });
  return { client, name, executionArn, startDate };
}

async function follow(
  client: SFNClient,
  executionArn: string,
  job: Workflow,
  input: ExecutionInput,
  store: ObjectStore,
) {
  const steps = stepsOf(job, input);
  const bar = new ProgressBar(job);
  let hasWaited = false;
  try {
    for (let pauseMs = 300; ; pauseMs = Math.min(pauseMs * 1.1, 3000)) {
      const execution = await client.send(new DescribeExecutionCommand({ executionArn }));
      if (execution.status !== 'RUNNING') return execution;
      const { events = [] } = await client.send(
        new GetExecutionHistoryCommand({ executionArn, reverseOrder: true, maxResults: 20 }),
      );
      const state = events.find((event) => event.stateEnteredEventDetails)?.stateEnteredEventDetails?.name;
      const output = events.find((event) => event.stateExitedEventDetails)?.stateExitedEventDetails?.output;
      const { runId }: Partial<Progress> = JSON.parse(output ?? '{}').progress ?? {};
      if (runId && process.stderr.isTTY) {
        // One state does many steps, so the checkpoints tell how far it has come, if the user may read those.
        const checkpoints = new Checkpoints(store, { job: job.name, runId });
        const startedAt = timeOfRun(runId);
        const position = await positionOf(checkpoints, steps, startedAt).catch(() => undefined);
        if (position) bar.update({ request: input, startedAt }, position);
      }
      if (state === WAIT_STATE && !hasWaited) printNotice('Waiting for another run on the same tables to finish.');
      hasWaited ||= state === WAIT_STATE;
      await sleep(pauseMs);
    }
  } finally {
    bar.clear();
  }
}

/** A function's error comes as JSON. */
export function messageIn(cause: string): string {
  try {
    return JSON.parse(cause).errorMessage ?? cause;
  } catch {
    return cause;
  }
}
