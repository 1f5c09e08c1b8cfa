import { existsSync } from 'node:fs';
import { resolve } from 'node:path';
import type { Command } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { loadEnvironment } from '../../layers/config/environment.ts';
import type { Job } from '../../layers/job/definition.ts';
import { configFileOf, globalFlags } from '../home.ts';
import { addRunFlags, checkInput, type RunFlags, runAndReport } from '../job-call.ts';
import { optionsOfCommand } from '../job-options.ts';
import { checkRejectsFile } from '../rejects-file.ts';
import { print, printable, printJson } from '../terminal/print.ts';

interface JobFlags extends RunFlags {
  out?: string;
  reprocess?: boolean;
  since?: string;
  check?: boolean;
}

const REPROCESS = {
  replacing: 'read the files again, and replace what their paths gave before',
  upserting: 'read the files again and upsert their rows; no stored row is removed',
};

export function addJobCommand(program: Command, job: Job, catalog: Job[]): void {
  const { command: usage } = job;
  const command = program.command(job.name).description(job.summary);
  for (const argument of usage.arguments) command.argument(argument.usage, argument.description);
  for (const flag of usage.flags) {
    if (flag.isRepeatable)
      command.option(flag.usage, flag.description, (value, earlier: string[] = []) => [...earlier, value]);
    else command.option(flag.usage, flag.description);
  }
  if (job.check) command.option('--check', 'make no run, but list its parts, what it needs and what is refused');
  if (job.delivery) command.option('--out <dir>', `where the files go (default: <home>/${job.delivery.folder}/)`);
  if (job.reprocesses) command.option('--reprocess', REPROCESS[job.reprocesses]);
  if (job.reprocesses === 'replacing')
    command.option('--since <run>', 'with --reprocess or --force: replace only what this run and later ones loaded');
  addRunFlags(command)
    .addHelpText('after', `\nExamples:\n${(usage.examples ?? []).map((example) => `  ${example}`).join('\n')}`)
    .action(() => runJob(command, job, catalog));
}

async function runJob(command: Command, job: Job, catalog: Job[]): Promise<void> {
  const flags = command.opts<JobFlags>();
  const global = globalFlags(command);
  if (flags.since && !flags.reprocess && !flags.force)
    throw new ConfigurationError('--since goes with --reprocess or --force.');
  const given = readArguments(job, command.args);
  const name = given.environment ?? global.env;
  if (name !== global.env && global.env !== 'local')
    throw new ConfigurationError(`The command names two environments, ${name} and ${global.env}. Give only --env.`);
  const environment = await loadEnvironment(configFileOf(global), name, catalog);
  const { options, surroundings } = await optionsOfCommand(job, environment, given.options, { ...flags });
  if (flags.check && job.check) {
    const { report, lines, isRefused } = await job.check(options, surroundings);
    await (flags.json ? printJson(report) : print(printable(`${lines.join('\n')}\n`)));
    if (isRefused) process.exitCode = 2;
    return;
  }
  const settings = await job.settings(options, surroundings);
  const paths = job.command.input ? inputIn(settings, job.command.input) : given.paths;
  if (paths.length === 0 && !job.hasFeed(settings)) {
    const what = job.command.input ? `--${job.command.input}, ` : '';
    const or = job.command.input ? '' : ', or name a database';
    throw new ConfigurationError(
      `Give ${what}a folder with ${job.command.folderHolds}${or}. See millrace ${job.name} --help.`,
    );
  }
  // A single file of a source can be reprocessed.
  for (const path of paths) await checkInput(path, global, flags.reprocess ? undefined : job.command.folderHolds);
  if (flags.rejects) await checkRejectsFile(flags.rejects, { paths, rule: job.drop(settings), flags: global });

  const {
    force = false,
    reprocess,
    since,
    resync,
    dryRun,
    chunkSize: chunkSizeBytes = environment.chunkSizeBytes,
    out,
  } = flags;
  const request = {
    paths,
    settings,
    force,
    reprocess,
    since,
    resync,
    dryRun,
    chunkSizeBytes,
    subjects: environment.subjects,
  };
  await runAndReport({ job, request, flagged: Object.keys(flags), out }, flags, global, catalog);
}

/** What a command's arguments say. */
function readArguments({ name, command }: Job, args: string[]) {
  const setters = command.arguments.flatMap(({ sets }) => sets ?? []);
  // An environment's name has no slash, and a date has no letter.
  const path = args.find(
    (arg, n) => /\D[/\\]|[/\\]\D/.test(arg) || (n === args.length - 1 && /[^\d/-]/.test(arg) && existsSync(arg)),
  );
  if (command.input && path)
    throw new ConfigurationError(`${name} takes no path as an argument. Give --${command.input} ${path} instead.`);
  const options: Record<string, string> = {};
  let environment: string | undefined;
  for (const [n, sets] of setters.entries()) {
    const value = args[n - (setters.length - args.length)];
    if (sets === 'environment') environment = value?.toLowerCase();
    else if (value) options[sets.option] = sets.isPath ? resolve(value) : value;
    else throw new ConfigurationError(sets.ifMissing);
  }
  return { environment, options, paths: setters.length > 0 ? [] : args };
}

function inputIn(settings: unknown, key: string): string[] {
  const path = Object(settings)[key];
  return typeof path === 'string' ? [path] : [];
}
