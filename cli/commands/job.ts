import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { type Command, InvalidArgumentError, Option } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { parseSettings } from '../../layers/base/parse-settings.ts';
import type { CatalogEntry } from '../../layers/config/catalog-entry.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import { unusablePath } from '../../layers/intake/text/read-text.ts';
import { openBackend } from '../backends/open-backend.ts';
import { configFileOf, globalFlags } from '../home.ts';
import { saveRejects } from '../rejects.ts';
import { checkRejectsFile } from '../rejects-file.ts';
import { printDryRun } from '../terminal/dry-run-report.ts';
import { jobSummary, printOutcome, reporting } from '../terminal/run-summary.ts';

interface JobFlags extends Record<string, unknown> {
  out?: string;
  rejects?: string;
  chunkSize?: number;
  force?: boolean;
  dryRun?: boolean;
  json?: boolean;
}

export function addJobCommand(program: Command, entry: CatalogEntry, catalog: CatalogEntry[]): void {
  const { job, command: usage } = entry;
  const command = program.command(job.name).description(entry.summary);
  for (const argument of usage.arguments ?? []) command.argument(argument.usage, argument.description);
  for (const flag of usage.flags) command.option(flag.usage, flag.description);
  if (entry.deliversTo) command.option('--out <dir>', `where the files go (default: <home>/${entry.deliversTo}/)`);
  command
    .option('--rejects <file>', "also write the run's rejects: as JSON to a .json file, otherwise as CSV")
    .option('--chunk-size <bytes>', 'how much input is staged at a time; results never depend on it', positiveInteger)
    .option('--force', 'load input that was loaded before')
    .option('--dry-run', 'report the counts, rejects and schema changes, but keep and publish nothing')
    .option('--json', 'print the report as one JSON object')
    .addHelpText('after', `\nExamples:\n${usage.examples.map((example) => `  ${example}`).join('\n')}`)
    .action(() => runJob(command, entry, catalog));
}

async function runJob(command: Command, entry: CatalogEntry, catalog: CatalogEntry[]): Promise<void> {
  const { job } = entry;
  const flags = command.opts<JobFlags>();
  const global = globalFlags(command);
  const given = readArguments(entry, command.args);
  const name = given.environment ?? global.env;
  if (name !== global.env && global.env !== 'local')
    throw new ConfigurationError(`The command names two environments, ${name} and ${global.env}. Give only --env.`);
  const environment = await loadEnvironment(configFileOf(global), name, catalog);
  const usesEnvironment = entry.command.optionsFrom !== 'flags alone';
  const [configured] = usesEnvironment ? [environment.jobs[job.name]].flat() : [];
  const options = await withFlags(entry, Object.assign({}, configured, given.options), flags);
  const settings = await entry.settings(options, usesEnvironment ? environment : { folder: '.' });
  const paths = entry.command.input ? inputIn(settings, entry.command.input) : given.paths;
  if (paths.length === 0 && !entry.hasFeed?.(settings)) {
    const what = entry.command.input ? `--${entry.command.input}, ` : '';
    const or = entry.command.input ? '' : ', or name a database';
    throw new ConfigurationError(
      `Give ${what}a folder with ${entry.command.folderHolds}${or}. See millrace ${job.name} --help.`,
    );
  }
  for (const path of paths) await checkInput(path, entry);
  if (flags.rejects) await checkRejectsFile(flags.rejects, { paths, rule: entry.drop(settings), flags: global });

  const { force = false, dryRun, chunkSize: chunkSizeBytes = environment.chunkSizeBytes, json, out } = flags;
  const call = { entry, request: { paths, settings, force, dryRun, chunkSizeBytes }, flagged: Object.keys(flags), out };
  const backend = await openBackend(global, catalog);
  await reporting(job.name, json, () =>
    backend.runJob(call, async (record, store) => {
      await (dryRun
        ? printDryRun(record, store, json)
        : printOutcome(record, jobSummary(record, entry, backend.flag), json));
      if (flags.rejects) await saveRejects(store, record, flags.rejects);
    }),
  );
}

/** What a command's arguments say. */
function readArguments({ command }: CatalogEntry, args: string[]) {
  const setters = command.arguments?.flatMap(({ sets }) => sets ?? []) ?? [];
  const options: Record<string, string> = {};
  let environment: string | undefined;
  for (const [n, sets] of setters.entries()) {
    const value = args[n - (setters.length - args.length)];
    if (sets === 'environment') environment = value?.toLowerCase();
    else if (value) options[sets.option] = value;
    else throw new ConfigurationError(sets.ifMissing);
  }
  return { environment, options, paths: setters.length > 0 ? [] : args };
}

function inputIn(settings: unknown, key: string): string[] {
  const path = Object(settings)[key];
  return typeof path === 'string' ? [path] : [];
}

/** The environment's options for the job, overridden by the flags that were given. */
function withFlags(entry: CatalogEntry, configured: unknown, given: JobFlags): Promise<unknown> {
  const flags = entry.command.flags.map(({ usage, isPath }) => {
    const option = new Option(usage);
    const key = option.attributeName();
    const value = given[key];
    return { key, long: option.long, value: isPath && typeof value === 'string' ? resolve(value) : value };
  });
  const overrides = flags.filter(({ value }) => value !== undefined).map(({ key, value }) => [key, value]);
  const options = Object.assign({}, configured, Object.fromEntries(overrides));
  return parseSettings(
    entry.options,
    options,
    (key) => flags.find((flag) => flag.key === key.split('.')[0])?.long ?? key,
  );
}

async function checkInput(path: string, { command }: CatalogEntry): Promise<void> {
  const stats = await stat(path).catch((error) => {
    throw unusablePath(path, error);
  });
  if (stats.isDirectory()) return;
  if (command.folderHolds)
    throw new ConfigurationError(`${path} is not a folder. Give one with ${command.folderHolds}.`);
  if (!stats.isFile())
    throw new ConfigurationError(`${path} is a pipe or a device. Input is read twice, so save it as a file.`);
}

function positiveInteger(text: string): number {
  if (!/^[1-9]\d{0,14}$/.test(text)) throw new InvalidArgumentError('Give a whole number above 0.');
  return Number(text);
}
