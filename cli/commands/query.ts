import { type Command, Option } from 'commander';
import { FORMATS, type Format } from '../formats/format-result.ts';
import { globalFlags, homeOf } from '../home.ts';
import { queryTables } from '../reading.ts';
import { print } from '../terminal/print.ts';

const EXAMPLES = `
Examples:
  millrace query "SHOW TABLES"
  millrace query "SELECT * FROM branch_summary_report" --format csv > summary.csv`;

export function addQueryCommand(program: Command): void {
  program
    .command('query')
    .description('read the tables')
    .argument('<sql>', "one query, in DuckDB's SQL")
    .addOption(new Option('--format <format>', 'how to print the rows').choices(FORMATS).default('table'))
    .addHelpText('after', EXAMPLES)
    .action((text: string, { format }: { format: Format }, command: Command) =>
      queryTables(homeOf(globalFlags(command)), text, format, print),
    );
}
