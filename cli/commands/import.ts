import { realpath } from 'node:fs/promises';
import { type Command, Option } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { type Environment, loadEnvironment } from '../../layers/config/environment.ts';
import { importableTables } from '../../layers/core/workflow/workflow.ts';
import type { Job } from '../../layers/job/definition.ts';
import { maxRejectedFlag } from '../../layers/options/check-options.ts';
import { intakeFlags } from '../../layers/options/intake-options.ts';
import { isS3Url } from '../backends/backend.ts';
import { columnList } from '../column-list.ts';
import { configFileOf, globalFlags } from '../home.ts';
import { addRunFlags, checkInput, type RunFlags, runAndReport, withFlags } from '../job-call.ts';
import { checkRejectsFile } from '../rejects-file.ts';

const EXAMPLES = `
Examples:
  millrace import policy_history lake/policy_history --metadata policy.json
  millrace import silver_api.orders lake/orders --dry-run
  millrace import event_meta exports/event_meta.csv --ignore batch_no`;

export function addImportCommand(program: Command, catalog: Job[]): void {
  const command = program
    .command('import')
    .description('take over a table of the old job, so that later runs carry on from it')
    .argument('<table>', 'the table to fill, such as event_meta or silver_api.orders')
    .argument('<path>', 'a Delta table, or a file or a folder of Parquet, CSV or JSON')
    .option('--ignore <columns>', 'leave these columns of the old table out', columnList);
  const ofJobs = catalog.flatMap(({ command }) => command.importFlags ?? []);
  for (const { usage, description } of [...ofJobs, maxRejectedFlag, ...intakeFlags]) command.option(usage, description);

  addRunFlags(command)
    .addHelpText('after', EXAMPLES)
    .action(async (name: string, given: string, flags: RunFlags & { ignore?: string[] }) => {
      const global = globalFlags(command);
      const table = name.toLowerCase();
      const environment = await loadEnvironment(configFileOf(global), global.env, catalog);
      const { job, settings } = await findOwner(table, flags, environment, catalog);
      await checkInput(given, global);
      // Importing a path again replaces what it gave, so it must be known by one name.
      const paths = [isS3Url(given) ? given : await realpath(given)];
      if (flags.rejects)
        await checkRejectsFile(flags.rejects, { paths, rule: { startsOn: 'any file' }, flags: global });

      const { force = false, resync, ignore, dryRun, chunkSize: chunkSizeBytes = environment.chunkSizeBytes } = flags;
      const { subjects } = environment;
      const request = {
        paths,
        settings,
        subjects,
        importing: { table, ignore },
        force,
        resync,
        dryRun,
        chunkSizeBytes,
      };
      await runAndReport({ job, request, flagged: Object.keys(flags) }, flags, global, catalog);
    });
}

/** The job whose table it is, and the settings under which it has that table. */
async function findOwner(table: string, flags: RunFlags, environment: Environment, catalog: Job[]) {
  const hasOwnFlag = ({ command }: Job) =>
    command.importFlags?.some(({ usage }) => flags[new Option(usage).attributeName()] !== undefined);
  const known = new Set<string>();
  for (const job of catalog.some(hasOwnFlag) ? catalog.filter(hasOwnFlag) : catalog) {
    const { importFlags = [], optionsToImport = () => ({}) } = job.command;
    if (!job.importing) continue;
    const unlisted = environment.name === 'local' ? optionsToImport(table) : undefined;
    for (const configured of [environment.jobs[job.name] ?? [], unlisted ?? []].flat()) {
      const options = await withFlags(job, [...importFlags, maxRejectedFlag, ...intakeFlags], configured, flags);
      const settings = await job.settings(options, environment);
      const tables = importableTables(job, settings);
      if (tables.includes(table)) return { job, settings };
      for (const other of tables) known.add(other);
    }
  }
  const advice =
    environment.name === 'local'
      ? "For a history, give the --metadata whose target it is. A table of curate's is named LEVEL_SCHEMA.TABLE."
      : `Add its job to ${environment.name}.jobs, and deploy.`;
  throw new ConfigurationError(
    `${table} is not among the tables that can be imported (${[...known].join(', ') || 'none'}). ${advice}`,
  );
}
