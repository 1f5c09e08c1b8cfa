import { Command, Option } from 'commander';
import { catalog } from '../functions/catalog.ts';
import { allowMemory, DEFAULT_MEMORY_MIB } from '../layers/duckdb/laptop-memory.ts';
import manifest from '../package.json' with { type: 'json' };
import { addCheckCommand } from './commands/check.ts';
import { addCompareCommand } from './commands/compare.ts';
import { addConsoleCommand } from './commands/console.ts';
import { addDeadLettersCommand } from './commands/dead-letters.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addDoctorCommand } from './commands/doctor.ts';
import { addEraseCommand } from './commands/erase.ts';
import { addExportCommand } from './commands/export.ts';
import { addImportCommand } from './commands/import.ts';
import { addInitCommand } from './commands/init.ts';
import { addJobCommand } from './commands/job.ts';
import { addMaintainCommand } from './commands/maintain.ts';
import { addQueryCommand } from './commands/query.ts';
import { addRejectsCommand } from './commands/rejects.ts';
import { addRevertCommand } from './commands/revert.ts';
import { addRollbackCommand } from './commands/rollback.ts';
import { addRunsCommand } from './commands/runs.ts';
import { refuseAddressesInOptions } from './home.ts';
import { memorySize } from './memory-size.ts';

const AFTERWORD = `
Start with: millrace demo

Exit status: 0 done (rejected rows included), 1 the run failed, 2 bad arguments or configuration.`;

const COMMANDS = [
  addQueryCommand,
  addRejectsCommand,
  addRunsCommand,
  addRollbackCommand,
  addEraseCommand,
  addMaintainCommand,
  addCompareCommand,
  addImportCommand,
  addExportCommand,
  addConsoleCommand,
  addDeadLettersCommand,
  addDoctorCommand,
  addRevertCommand,
  addInitCommand,
  addCheckCommand,
];

export function buildProgram(): Command {
  const program = new Command('millrace')
    .description('Runs Spark ETL jobs without Spark.')
    .version(manifest.version)
    .addOption(
      new Option('--home <dir>', 'holds the tables, outputs and run records (default: ./.millrace)').env(
        'MILLRACE_HOME',
      ),
    )
    .addOption(
      new Option('--config <file>', 'the environments (default: ./templates/environments.json, if it exists)').env(
        'MILLRACE_CONFIG',
      ),
    )
    .option('--env <name>', 'act on a deployed environment, such as qa', 'local')
    .addOption(
      new Option('--memory <size>', 'what the command may take of this machine, such as 8GiB (default: 2GiB)')
        .env('MILLRACE_MEMORY')
        .argParser(memorySize),
    )
    .option('--verbose', 'show stack traces')
    .configureHelp({ showGlobalOptions: true })
    .showHelpAfterError('Add --help to see how it is used.')
    .addHelpText('after', AFTERWORD)
    .hook('preAction', (command) => allowMemory(command.opts().memory ?? DEFAULT_MEMORY_MIB))
    .hook('preAction', (_, command) => refuseAddressesInOptions(command))
    .exitOverride();

  addDemoCommand(program, catalog);
  for (const job of catalog) addJobCommand(program, job, catalog);
  for (const add of COMMANDS) add(program, catalog);
  return program;
}
