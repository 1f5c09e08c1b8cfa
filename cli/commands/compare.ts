import { stat } from 'node:fs/promises';
import type { Command } from 'commander';
import { ConfigurationError, fullText, MillraceError, messageOf } from '../../layers/base/errors.ts';
import { parseSettings } from '../../layers/base/parse-settings.ts';
import { compare } from '../../layers/compare/compare.ts';
import { unusablePath } from '../../layers/intake/text/read-text.ts';
import type { Job } from '../../layers/job/definition.ts';
import { IntakeOptions, intakeFlags } from '../../layers/options/intake-options.ts';
import { openBackend } from '../backends/open-backend.ts';
import { columnList } from '../column-list.ts';
import { globalFlags, refuseAddress } from '../home.ts';
import { comparisonAsJson, comparisonAsText } from '../terminal/comparison-report.ts';
import { print, printNotice } from '../terminal/print.ts';

const AFTERWORD = `
Exit status: 0 they are equal, 1 they differ, 2 they cannot be compared.

Example:
  millrace compare branch_summary_report spark-output/branch_summary --key branch_id --ignore etl_load_date`;

const flagOf = (option: string) => `--${option.replace(/[A-Z]/g, '-$&').toLowerCase()}`;

export function addCompareCommand(program: Command, catalog: Job[]): void {
  const command = program
    .command('compare')
    .description("compare a table with the old job's output")
    .argument('<table>', 'such as event_meta or silver_api.orders')
    .argument('<path>', 'a Delta table, or a file or a folder of Parquet, CSV or JSON Lines')
    .option('--key <columns>', 'pair the rows by these columns, and report the differences by column', columnList)
    .option('--ignore <columns>', 'leave these columns out', columnList)
    .option('--json', 'print the report as one JSON object')
    .addHelpText('after', AFTERWORD);
  for (const { usage, description } of intakeFlags) command.option(usage, description);

  command.action(async (table: string, path: string, flags: { key?: string[]; ignore?: string[]; json?: boolean }) => {
    refuseAddress(path, "The old job's output");
    await stat(path).catch((error) => Promise.reject(unusablePath(path, error)));
    const { key = [], ignore = [], json, ...rest } = flags;
    const intake = await parseSettings(IntakeOptions, rest, flagOf);
    const found = await openBackend(globalFlags(command), catalog)
      .then(({ readTable }) => compare(readTable, { ...intake, table, path, key, ignore }))
      .catch((cause) => {
        // Any other error would exit with 1, which says that they differ.
        if (cause instanceof ConfigurationError) throw cause;
        const why = cause instanceof MillraceError ? fullText(cause) : messageOf(cause).split('\n')[0];
        throw new ConfigurationError(`${table} cannot be compared with ${path}. ${why}`, { cause });
      });
    await print(json ? comparisonAsJson(found) : comparisonAsText(found, table, path));
    for (const warning of json ? [] : found.warnings) printNotice(`warning: ${warning}`);
    if (!found.isEqual) process.exitCode = 1;
  });
}
