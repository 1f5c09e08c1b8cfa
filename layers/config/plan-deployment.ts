import { oddNameIn } from '../adapters/aws/athena/names.ts';
import type { Reader, Target } from '../adapters/aws/deployment.ts';
import { ConfigurationError } from '../base/errors.ts';
import { erasureJob } from '../core/erasure/job.ts';
import { maintenance } from '../core/maintenance/job.ts';
import { rollbackJob } from '../core/rollback/job.ts';
import type { RollbackSettings } from '../core/rollback/settings.ts';
import { fullName } from '../core/tables/table.ts';
import type { Workflow } from '../core/workflow/workflow.ts';
import type { Access, Job } from '../job/definition.ts';
import { type Environment, loadEnvironment } from './environment.ts';
import { erasureSettings, scopesOfSubject } from './plan-erasure.ts';
import { rollbackSettings } from './rollback-settings.ts';
import type { Route } from './routes.ts';
import type { Scope } from './scopes.ts';
import { maintenanceSettings, scopesOfEnvironment } from './scopes.ts';
import type { ReadTable, TableUser } from './table-readers.ts';
import { linkByTables } from './table-readers.ts';
import { targetsOf } from './targets.ts';

type WholeAccess = Required<Omit<Access, 'vpc'>> & Pick<Access, 'vpc'>;

export interface PlannedJob extends Pick<Job, 'limits'> {
  deliversFiles: boolean;
  access: WholeAccess;
  job: Workflow;
  targets: Record<string, Target>;
  readsFiles: boolean;
  /** The other jobs' tables that it reads. */
  reads: ReadTable[];
  /** Those who read the tables that it writes. */
  readers: Reader[];
  /** What it may read in the drop bucket: the keys that start with these. */
  drops: string[];
  /** The jobs whose runs it may take back. */
  undoesRunsOf?: string[];
  /** Those of them whose delivered files it takes back too, for which it needs DuckDB. */
  undoesFilesOf?: string[];
  /** The jobs from whose tables, runs and files it may erase a subject, and the scopes that read those tables. */
  erases?: { jobs: string[]; readers: string[] };
  /** The jobs whose old runs, rejects and files it may remove. */
  expiresRunsOf?: string[];
  schedule?: string;
}

export interface DeploymentPlan {
  environment: Environment;
  jobs: PlannedJob[];
  routes: Route[];
}

/** Reads and checks all that an environment names, so that a mistake fails the synth and not a run. */
export async function planDeployment(file: string, name: string, catalog: Job[]): Promise<DeploymentPlan> {
  if (name === 'local') throw new ConfigurationError('local is the command line, and is not deployed. Try -c env=qa.');
  const environment = await loadEnvironment(file, name, catalog);
  const planned: Omit<PlannedJob, 'reads' | 'readers'>[] = [];
  const users: TableUser[] = [];
  const routes: Route[] = [];
  const writers: RollbackSettings[] = [];
  for (const job of catalog.filter((job) => environment.jobs[job.name])) {
    const { limits } = job;
    const accesses: Access[] = [];
    const targets: Record<string, Target> = {};
    const drops: string[] = [];
    const refuse = (why: string) => new ConfigurationError(`${file}, ${name}.jobs.${job.name}: ${why}`);
    for (const { name: target, folder, settings } of await targetsOf(job, environment)) {
      const odd = job
        .tables(settings)
        .map(fullName)
        .find((table) => !/^\w+(\.\w+)?$/.test(table));
      if (odd) throw refuse(`Athena takes only letters, digits and _ in a name, unlike ${odd}.`);
      for (const table of job.tables(settings)) {
        const oddColumn = oddNameIn(table.columns);
        if (oddColumn) throw refuse(`${fullName(table)}: ${oddColumn}`);
      }
      const rule = job.drop(settings);
      const paths = rule.startsOn === 'files at' ? rule.paths : [folder];
      const stray = paths.find((path) => /^[./]|[*:]|^$/.test(path));
      const remedy = rule.startsOn === 'files at' ? ' Say under "path" where its files are dropped.' : '';
      if (stray !== undefined) throw refuse(`${stray} is not a folder of the drop bucket.${remedy}`);
      drops.push(...paths);
      if (targets[target]) throw refuse(`${target} is listed twice.`);
      accesses.push(job.access(settings));
      targets[target] = {
        folder,
        hasFeed: job.hasFeed(settings),
        settings,
        mergesDrops: rule.startsOn !== '_SUCCESS',
      };
      const writer = rollbackSettings(job, settings);
      const taken = takenTable(writer, writers);
      if (taken) throw refuse(taken);
      writers.push(writer);
      routes.push({ job: job.name, target, folder, rule });
      users.push({
        job: job.name,
        target,
        folder,
        scope: writer.scope,
        writes: writer.tables,
        reads: job.reads(settings),
      });
    }
    const access = sumOfAccess(accesses);
    const secrets = [...access.secrets, ...(access.readsTopics.length > 0 ? [environment.kafka?.secret ?? ''] : [])];
    const local = secrets.find((secret) => secret.startsWith('env:'));
    if (local) throw refuse(`The secret ${local} works only on the command line. Name one in Secrets Manager.`);
    if (access.readsTopics.length > 0 && !environment.kafka) throw refuse(`To read a topic, give ${name}.kafka.`);
    const deliversFiles = job.delivery !== undefined && access.writesTopics.length === 0;
    planned.push({
      job,
      targets,
      drops,
      limits,
      access,
      deliversFiles,
      readsFiles: true,
      schedule: environment.schedules[job.name],
    });
  }
  if (planned.length === 0) throw new ConfigurationError(`${file}, ${name}.jobs: Name at least one job.`);
  const { tablesReadBy, readersOf } = linkByTables(users, `${file}, ${name}`);
  const jobs = planned.map((each) => ({
    ...each,
    reads: tablesReadBy(each.job.name),
    readers: readersOf([each.job.name]),
  }));
  const scopes = await scopesOfEnvironment(environment, catalog);
  const upkeep = [
    {
      ...planUpkeep(
        maintenance,
        scopes.map((scope) => maintenanceSettings(scope, environment.retentionDays)),
      ),
      schedule: environment.maintenanceSchedule,
      expiresRunsOf: expires(environment) ? jobs.map(({ job }) => job.name) : undefined,
    },
    ...planErasures(environment, scopes, catalog, readersOf),
    {
      ...planUpkeep(
        rollbackJob(catalog),
        scopes.map(({ job, targets, tables }) => ({ ...rollbackSettings(job, targets.at(-1)), tables })),
      ),
      undoesRunsOf: jobs.map(({ job }) => job.name),
      readers: readersOf(jobs.map(({ job }) => job.name)),
      undoesFilesOf: jobs.flatMap(({ job }) => (job.rollbackSteps ? job.name : [])),
    },
  ];
  return { environment, jobs: [...jobs, ...upkeep], routes };
}

/** Says which table of a target another scope writes too, if any. */
function takenTable({ scope, tables }: RollbackSettings, others: RollbackSettings[]): string | undefined {
  const wanted = tables.map(fullName);
  for (const other of others.filter((other) => other.scope !== scope)) {
    const shared = other.tables.map(fullName).find((table) => wanted.includes(table));
    if (shared) return `The table ${shared} belongs to the job ${other.job}. Give one of them another table name.`;
  }
  return undefined;
}

function sumOfAccess(all: Access[]): WholeAccess {
  return {
    secrets: all.flatMap(({ secrets = [] }) => secrets),
    writesTopics: all.flatMap(({ writesTopics = [] }) => writesTopics),
    readsTopics: all.flatMap(({ readsTopics = [] }) => readsTopics),
    glue: all.flatMap(({ glue = [] }) => glue),
    vpc: all.find(({ vpc }) => vpc)?.vpc,
  };
}

export const tablesOf = ({ job, targets }: PlannedJob) =>
  Object.values(targets).flatMap(({ settings }) => job.tables(settings));

const expires = ({ retentionDays: days = {} }: Environment) =>
  (days.rejects ?? days.runs ?? days.outputs) !== undefined;

/** An environment without subjects has no job that may erase. */
function planErasures(
  { subjects = {} }: Environment,
  scopes: Scope[],
  catalog: Job[],
  readersOf: (jobs: string[]) => Reader[],
): PlannedJob[] {
  const erased = [
    ...new Set(Object.entries(subjects).flatMap(([subject, listed]) => scopesOfSubject(scopes, subject, listed))),
  ];
  if (erased.length === 0) return [];
  const jobs = [...new Set(erased.map(({ job }) => job.name))];
  const settings = erased.map((scope) => erasureSettings(scope, scopes, subjects));
  return [
    {
      ...planUpkeep(erasureJob(catalog), settings),
      access: sumOfAccess(
        erased.flatMap(({ job, targets }) => targets.map((each) => job.delivery?.access?.(each) ?? {})),
      ),
      erases: { jobs, readers: [...new Set(settings.flatMap(({ readers }) => readers))] },
      readers: readersOf(jobs),
    },
  ];
}

/** A job that works on the other jobs' tables. It has one target for each scope, named after it. */
function planUpkeep(job: Workflow, scopes: { scope: string }[]): PlannedJob {
  return {
    job,
    targets: Object.fromEntries(
      scopes.map((settings) => [settings.scope, { folder: '', settings, mergesDrops: false }]),
    ),
    limits: { slowMinutes: 120, stopMinutes: 480 },
    access: sumOfAccess([]),
    deliversFiles: false,
    readsFiles: false,
    reads: [],
    readers: [],
    drops: [],
  };
}
