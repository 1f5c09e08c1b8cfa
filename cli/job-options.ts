import { resolve } from 'node:path';
import { ConfigurationError } from '../layers/base/errors.ts';
import type { Environment } from '../layers/config/environment.ts';
import type { Job, Surroundings } from '../layers/job/definition.ts';
import { withFlags } from './job-call.ts';

type Given = Record<string, unknown>;

/** A command's options: its arguments and flags, over those of the environment's entry that they mean. */
export async function optionsOfCommand(job: Job, environment: Environment, ofArguments: Given, flags: Given) {
  const { command } = job;
  const parse = (entry: unknown, own = flags) =>
    withFlags(job, command.flags, Object.assign({}, entry, ofArguments), own);
  const entry = () => entryFor(job, environment, { ...ofArguments, ...flags });
  if (command.optionsFrom !== 'flags if complete')
    return { options: await parse(entry()), surroundings: environment satisfies Surroundings };

  try {
    return { options: await parse(undefined), surroundings: { folder: '.' } };
  } catch (error) {
    const configured = entry();
    if (!configured) throw error;
    // The entry's paths start at the settings' folder, but a flag's where the command is run.
    const own = Object.entries(flags).map(([key, value]) => [
      key,
      typeof value === 'string' && value.startsWith('@') ? `@${resolve(value.slice(1))}` : value,
    ]);
    return { options: await parse(configured, Object.fromEntries(own)), surroundings: environment };
  }
}

function entryFor({ name, command }: Job, environment: Environment, given: Given): unknown {
  const entries: Given[] = [environment.jobs[name] ?? []].flat().map(Object);
  const [first, ...further] = command.entryBy ?? [];
  if (!first) return entries[0];

  const isPath = command.arguments.some(({ sets }) => typeof sets === 'object' && sets.isPath);
  const spelt = (value: unknown) => (isPath ? resolve(environment.folder, `${value}`) : `${value}`.toLowerCase());
  const agrees = (entry: Given, key: string) => spelt(entry[key]) === spelt(given[key]);
  const named = entries.filter((entry) => agrees(entry, first));
  if (named.length <= 1) return named[0];
  const [only, other] = named.filter((entry) => further.every((key) => given[key] === undefined || agrees(entry, key)));
  if (!other) return only;
  throw new ConfigurationError(
    `${environment.name}.jobs.${name} has several entries for ${given[first]}. ` +
      `Tell them apart by ${further.join(' or ')}.`,
  );
}
