import { failureOf, fullText, StillRunning } from '../../../base/errors.ts';
import { removeWorkArea } from '../../../core/executor/clean-up.ts';
import { maintenance } from '../../../core/maintenance/job.ts';
import { putJson } from '../../../core/ports/json-objects.ts';
import { newRunId, type RunAddress } from '../../../core/records/run-record.ts';
import { workFolderOf } from '../../../core/workflow/checkpoints.ts';
import { Scratch } from '../../../duckdb/scratch.ts';
import { type DeployedJob, needsVpc } from '../actions/deployed-job.ts';
import { stagedPrefixOf } from '../athena/layout.ts';
import type { AwsRuntime } from '../aws-runtime.ts';
import type { Finding, Invocation, MachineState, Progress } from '../protocol.ts';
import type { Check } from './check.ts';
import { STATEMENT_CHECKS } from './statement-checks.ts';

/* An execution of the doctor's makes no run and takes no lease. Each invocation makes one check, in a work area. */

type Examined = DeployedJob & { runtime: AwsRuntime };
type Beginning = Invocation & { action: 'begin' };

const MAX_MESSAGE = 1500;

/** The state machine does this one itself. */
const MAP: Check = {
  name: 'a Distributed Map',
  advice: "If access was denied, look for a service control policy on the state machine's role.",
  try: async () => {},
};

export const asksForDoctor = ({ input }: Beginning) => JSON.stringify(input) === JSON.stringify({ doctor: true });

export async function beginExamination(_: Examined, { driver, startedAt }: Beginning): Promise<Progress> {
  const runId = newRunId(new Date());
  return { next: 'examine', driver, startedAt, target: '', announcement: '', runId, findings: [] };
}

/** Makes the next check, or notes what has killed it. */
export async function examine(deployed: Examined, { progress, caught }: MachineState): Promise<Progress> {
  const run = { job: deployed.job.name, runId: progress.runId ?? '' };
  const checks = checksOf(deployed, run);
  const findings = [...(progress.findings ?? [])];

  const check = checks[findings.length];
  if (!check) throw new TypeError('No check is left.');
  const message = caught ? `${caught.Error}: ${caught.Cause}` : await tryCheck(deployed, run, check, findings);
  const problem = message ? { message: message.slice(0, MAX_MESSAGE), advice: check.advice } : undefined;
  findings.push({
    check: check.name,
    problem: problem && isLeftOut(check, findings) ? { ...problem, advice: '' } : problem,
  });

  const following = checks[findings.length];
  if (!following) return { ...progress, findings, next: 'succeed' };
  if (following !== MAP)
    return { ...progress, findings, next: needsVpc(deployed, following) ? 'examine in the VPC' : 'examine' };
  const manifest = `${workFolderOf(run)}chunks/trial.json`;
  await putJson(deployed.runtime.store, manifest, [{ index: 0 }]);
  return { ...progress, findings, next: 'examine a Map', manifest };
}

function checksOf({ job, deployment, runtime }: Examined, run: RunAddress): Check[] {
  const allSettings = Object.values(deployment.targets).map(({ settings }) => settings);
  const connections = allSettings.flatMap((settings) => job.connections?.(settings) ?? []);
  const kind = deployment.readsFiles ? 'loading' : job.name === maintenance.name ? 'maintaining' : 'undoing';

  const lookAtTables: Check = {
    name: "a look at its own tables' entries",
    advice: 'If access was denied, take the databases of Millrace out of Lake Formation, or set catalogKmsKeyArn.',
    async try() {
      const warehouse = runtime.openWarehouse({ ...run, step: 'look' });
      for (const table of allSettings.flatMap((settings) => job.tables(settings))) await warehouse.columnsOf(table);
    },
  };
  const reachBucket: Check = {
    name: 'the data bucket, from the VPC',
    connects: true,
    advice: 'Give the VPC a gateway endpoint for S3, and let the security group reach it.',
    try: ({ store }) => store.put('from-the-vpc', ''),
  };
  const clearUp: Check = {
    name: 'clearing up',
    advice: 'What is left is removed by a later run of the job.',
    try: () => removeWorkArea(runtime, run),
  };
  return [
    lookAtTables,
    ...STATEMENT_CHECKS[kind],
    ...(deployment.readsFiles ? [MAP] : []),
    ...(deployment.side ? [reachBucket] : []),
    ...new Map(connections.map((connection) => [connection.name, connection])).values(),
    clearUp,
  ];
}

const isLeftOut = ({ needs }: Check, findings: Finding[]) =>
  findings.some(({ check, problem }) => problem && check === needs?.name);

/** Gives what went wrong, if anything did. The message may be stored whole, as no check reads a record's value. */
async function tryCheck({ runtime }: Examined, run: RunAddress, check: Check, findings: Finding[]) {
  if (isLeftOut(check, findings)) return `Not tried, as it needs ${check.needs?.name}.`;
  const { engine, secrets } = runtime;
  const scratch = new Scratch(runtime.scratchFolder);
  const table = `${stagedPrefixOf(run)}trial`;
  const throwaway = runtime.openThrowaway({ ...run, step: check.name }, workFolderOf(run));
  try {
    await check.try({ ...throwaway, table, engine, secrets, scratch });
    return undefined;
  } catch (error) {
    if (error instanceof StillRunning) throw error;
    return fullText(failureOf(error));
  } finally {
    await scratch.clear();
  }
}
