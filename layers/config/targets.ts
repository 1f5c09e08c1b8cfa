import { DEFAULT_TARGET } from '../adapters/aws/deployment.ts';
import type { CatalogEntry } from './catalog-entry.ts';
import type { Environment } from './environment.ts';

/** The ways in which an environment runs a job, each with its folder in the drop bucket. None if it lacks the job. */
export async function targetsOf(entry: CatalogEntry, environment: Environment) {
  const targets = [];
  for (const options of [environment.jobs[entry.job.name] ?? []].flat()) {
    const settings = await entry.settings(options, environment);
    targets.push({ ...(entry.target?.(settings) ?? { name: DEFAULT_TARGET, folder: `${entry.job.name}/` }), settings });
  }
  return targets;
}
