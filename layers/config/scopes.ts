import { pMapIterable } from 'p-map';
import { groupedBy } from '../base/groups.ts';
import type { MaintenanceSettings, Retention } from '../core/maintenance/settings.ts';
import { type ObjectStore, SMALL_OBJECTS } from '../core/ports/object-store.ts';
import { findRecord, listRuns } from '../core/records/run-record.ts';
import { fullName, type Table } from '../core/tables/table.ts';
import type { Job } from '../job/definition.ts';
import type { Environment } from './environment.ts';
import { targetsOf } from './targets.ts';

/** A scope, and all that its job writes and reads in it. */
export interface Scope {
  name: string;
  job: Job;
  /** The settings of each way in which the job runs there. */
  targets: unknown[];
  tables: Table[];
  /** The full names of the other jobs' tables that it reads. */
  reads: string[];
}

function groupByScope(targets: { job: Job; settings: unknown }[]): Scope[] {
  return groupedBy(targets, ({ job, settings }) => job.scope(settings)).flatMap((own) => {
    const [{ job, settings } = {}] = own;
    if (!job) return [];
    const all = own.map((target) => target.settings);
    const tables = new Map(all.flatMap((each) => job.tables(each)).map((table) => [fullName(table), table]));
    const reads = [...new Set(all.flatMap((each) => job.reads(each)).map(fullName))];
    return { name: job.scope(settings), job, targets: all, tables: [...tables.values()], reads };
  });
}

/** The scopes of a deployed environment. */
export async function scopesOfEnvironment(environment: Environment, catalog: Job[]): Promise<Scope[]> {
  const targets = [];
  for (const job of catalog)
    targets.push(...(await targetsOf(job, environment)).map(({ settings }) => ({ job, settings })));
  return groupByScope(targets);
}

/**
 * A home's jobs are run with any flags, so only their records tell its scopes. Of the runs that wrote the same tables,
 * the last that has not failed gives the settings.
 */
export async function scopesOfHome(store: ObjectStore, catalog: Job[]): Promise<Scope[]> {
  const found = new Map<string, { job: Job; settings: unknown; hasFailed: boolean }>();
  for (const job of catalog) {
    for await (const record of pMapIterable(
      await listRuns(store, job.name),
      (run) => findRecord(store, run),
      SMALL_OBJECTS,
    )) {
      if (!record) continue;
      const { settings } = record.request;
      const key = JSON.stringify([job.scope(settings), job.tables(settings).map(fullName)]);
      const hasFailed = record.status === 'failed' || record.status === 'running';
      const known = found.get(key);
      if (!known || (known.hasFailed && !hasFailed)) found.set(key, { job, settings, hasFailed });
    }
  }
  return groupByScope([...found.values()]);
}

export function maintenanceSettings({ name, job, targets, tables }: Scope, days: Retention = {}): MaintenanceSettings {
  return {
    job: job.name,
    scope: name,
    tables,
    retentionDays: { rejects: days.rejects, runs: days.runs, outputs: days.outputs },
    deliveredFiles: job.delivery?.filePattern(targets[0]),
    replacesLoads: job.reprocesses === 'replacing',
  };
}
