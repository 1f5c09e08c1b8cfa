import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { ConfigurationError } from '../layers/base/errors.ts';
import { parseSettings } from '../layers/base/parse-settings.ts';
import { unusablePath } from '../layers/intake/text/read-text.ts';
import type { Job } from '../layers/job/definition.ts';
import type { Flag } from '../layers/options/intake-options.ts';
import { isS3Url, type JobCall } from './backends/backend.ts';
import { openBackend } from './backends/open-backend.ts';
import { type GlobalFlags, refuseAddress } from './home.ts';
import { saveRejects } from './rejects.ts';
import { printDryRun } from './terminal/dry-run-report.ts';
import { jobSummary, printOutcome, reporting } from './terminal/run-summary.ts';

/* What the commands that start a job's run share: the jobs' own, and import. */

export interface RunFlags extends Record<string, unknown> {
  rejects?: string;
  chunkSize?: number;
  force?: boolean;
  resync?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

export function addRunFlags(command: Command): Command {
  return command
    .option('--rejects <file>', "also write the run's rejects: as JSON to a .json file, otherwise as CSV")
    .option('--chunk-size <bytes>', 'how much input is staged at a time; results never depend on it', positiveInteger)
    .option('--force', 'load input that was loaded before')
    .option('--resync', 'after a partial restore: take the tables as they are, and read all input again')
    .option('--dry-run', 'report the counts, rejects and schema changes, but keep and publish nothing')
    .option('--json', 'print the report as one JSON object');
}

/** A job's options, overridden by those of `offered` that were given. */
export function withFlags(job: Job, offered: Flag[], configured: unknown, given: RunFlags): Promise<unknown> {
  const flags = offered.map(({ usage, isPath }) => {
    const option = new Option(usage);
    const key = option.attributeName();
    const value = given[key];
    return { key, long: option.long, value: isPath && typeof value === 'string' ? resolve(value) : value };
  });
  const overrides = flags.filter(({ value }) => value !== undefined).map(({ key, value }) => [key, value]);
  const options = Object.assign({}, configured, Object.fromEntries(overrides));
  return parseSettings(
    job.options,
    options,
    (key) => flags.find((flag) => flag.key === key.split('.')[0])?.long ?? key,
  );
}

/** With `folderHolds`, the path must be a folder. */
export async function checkInput(path: string, { env }: GlobalFlags, folderHolds?: string): Promise<void> {
  if (isS3Url(path)) {
    if (env === 'local') throw new ConfigurationError(`${path} can be read only with --env, from its drop bucket.`);
    return;
  }
  refuseAddress(path, 'The input');
  const stats = await stat(path).catch((error) => {
    throw unusablePath(path, error);
  });
  if (stats.isDirectory()) return;
  if (folderHolds) throw new ConfigurationError(`${path} is not a folder. Give one with ${folderHolds}.`);
  if (!stats.isFile())
    throw new ConfigurationError(`${path} is a pipe or a device. Input is read twice, so save it as a file.`);
}

/** Makes the run, and tells how it ended. */
export async function runAndReport(call: JobCall, flags: RunFlags, global: GlobalFlags, catalog: Job[]) {
  const { job } = call;
  const { dryRun, json, rejects } = flags;
  const backend = await openBackend(global, catalog);
  await reporting(job.name, json, () =>
    backend.runJob(call, async (record, store) => {
      await (dryRun
        ? printDryRun(record, job, store, json)
        : printOutcome(record, jobSummary(record, job, backend.flag), json));
      if (rejects) await saveRejects(store, record, rejects);
    }),
  );
}

export function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}
