import { type MaintenanceSettings, maintenance } from '../functions/maintenance/job.ts';
import type { Route } from '../functions/trigger/routes.ts';
import { DEFAULT_TARGET, type Target } from '../layers/aws/deployment.ts';
import { ConfigurationError } from '../layers/errors.ts';
import type { CatalogEntry } from '../layers/settings/catalog-entry.ts';
import { type Environment, loadEnvironment } from '../layers/settings/environment.ts';
import { type Job, scopeOf } from '../layers/workflow/job.ts';

export interface PlannedJob extends Pick<CatalogEntry, 'limits' | 'deliversFiles'> {
  job: Job;
  targets: Record<string, Target>;
  /** Missing for a job that reads no files. */
  drop?: CatalogEntry['drop'];
  schedule?: string;
}

export interface DeploymentPlan {
  environment: Environment;
  jobs: PlannedJob[];
  routes: Route[];
}

/** Reads and checks all that an environment names, so that a mistake fails the synth and not a run. */
export async function planDeployment(file: string, name: string, catalog: CatalogEntry[]): Promise<DeploymentPlan> {
  if (name === 'local') throw new ConfigurationError('local is the command line, and is not deployed. Try -c env=qa.');
  const environment = await loadEnvironment(file, name, catalog);
  const jobs: PlannedJob[] = [];
  for (const { job, settings, limits, deliversFiles, drop } of catalog) {
    const options = environment.jobs[job.name];
    if (!options) continue;
    const target = { folder: `${job.name}/`, settings: await settings(options, environment.folder) };
    jobs.push({
      job,
      targets: { [DEFAULT_TARGET]: target },
      limits,
      deliversFiles,
      drop,
      schedule: environment.schedules[job.name],
    });
  }
  if (jobs.length === 0) throw new ConfigurationError(`${file}, ${name}.jobs: Name at least one job.`);

  const routes = jobs.flatMap(({ job, targets, drop: rule }) =>
    Object.entries(targets).flatMap(([target, { folder }]) => (rule ? { job: job.name, target, folder, rule } : [])),
  );
  return { environment, jobs: [...jobs, planMaintenance(jobs, environment)], routes };
}

/** One target for each scope, named after it. */
function planMaintenance(jobs: PlannedJob[], environment: Environment): PlannedJob {
  const scopes = new Map<string, MaintenanceSettings>();
  for (const { job, targets } of jobs) {
    for (const { settings } of Object.values(targets)) {
      const scope = scopeOf(job, settings);
      const tables = [...(scopes.get(scope)?.tables ?? []), ...job.tables(settings)];
      scopes.set(scope, { scope, tables: [...new Map(tables.map((table) => [table.name, table])).values()] });
    }
  }
  return {
    job: maintenance,
    targets: Object.fromEntries([...scopes].map(([scope, settings]) => [scope, { folder: '', settings }])),
    limits: { slowMinutes: 120, stopMinutes: 480 },
    deliversFiles: false,
    schedule: environment.maintenanceSchedule,
  };
}
