import { isDeepStrictEqual } from 'node:util';
import { ConfigurationError } from '../../../layers/base/errors.ts';
import type { Environment } from '../../../layers/config/environment.ts';
import { targetsOf } from '../../../layers/config/targets.ts';
import type { JobCall } from '../backend.ts';

/**
 * A deployed job runs with its deployed settings, and takes only a few parameters. This finds the target whose settings
 * are the command's but for those, so that no flag is silently ignored.
 */
export async function chooseTarget({ job, request, flagged }: JobCall, environment: Environment) {
  const { command } = job;
  const { [command.input ?? '']: input = '', ...wanted }: Record<string, unknown> = Object(request.settings);
  const isParameter = async (key: string) => (await job.parameters?.safeParseAsync({ [key]: wanted[key] }))?.success;

  const candidates = [];
  for (const { name, folder, settings } of await targetsOf(job, environment)) {
    const parameters: Record<string, unknown> = {};
    const clashes: string[] = [];
    for (const [key, value] of Object.entries(wanted)) {
      const differs = !isDeepStrictEqual(value, Object(settings)[key]);
      if ((differs || flagged.includes(key)) && (await isParameter(key))) parameters[key] = value;
      else if (differs) clashes.push(key);
    }
    candidates.push({ target: name, folder, parameters, clashes, likeness: sharedEnding(`${input}`, folder) });
  }
  const [best] = candidates.sort((a, b) => a.clashes.length - b.clashes.length || b.likeness - a.likeness);
  const place = `${environment.name}.jobs.${job.name}`;
  if (!best)
    throw new ConfigurationError(
      `${environment.name} does not run ${job.name}. Add ${place} to the settings, and deploy.`,
    );
  if (best.clashes.length === 0) return best;
  throw new ConfigurationError(
    `The command differs from ${place} in ${best.clashes.join(', ')}, which a deployed job cannot change ` +
      'for one run. Give what the settings say, or change them and deploy.',
  );
}

/** How many folders two paths end in alike. */
function sharedEnding(a: string, b: string): number {
  const [ours = [], theirs = []] = [a, b].map((path) => path.split(/[/\\]/).filter(Boolean).reverse());
  const first = ours.findIndex((part, n) => part !== theirs[n]);
  return first < 0 ? ours.length : first;
}
