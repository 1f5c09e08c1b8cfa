import { type Command, Option } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import type { Job } from '../../layers/job/definition.ts';
import { openBackend } from '../backends/open-backend.ts';
import { FORMATS, type Format } from '../formats/format-result.ts';
import { globalFlags } from '../home.ts';
import { print } from '../terminal/print.ts';

const EXAMPLES = `
Examples:
  millrace query "SHOW TABLES"
  millrace query "SELECT count(*) FROM event_meta FOR VERSION AS OF 3"
  millrace query "SELECT * FROM branch_summary_report" --format csv > summary.csv`;

export function addQueryCommand(program: Command, catalog: Job[]): void {
  program
    .command('query')
    .description('read the tables')
    .argument('<sql>', "one query, in DuckDB's SQL, or with --env in Athena's")
    .addOption(new Option('--format <format>', 'how to print the rows').choices(FORMATS).default('table'))
    .option('--raw', "with --format csv: put no ' before text that starts with =, +, - or @")
    .addHelpText('after', EXAMPLES)
    .action(async (text: string, { format, raw }: { format: Format; raw?: boolean }, command: Command) => {
      if (!/[^\s;]/.test(text)) throw new ConfigurationError('The query is empty.');
      if (raw && format !== 'csv') throw new ConfigurationError('--raw goes only with --format csv.');
      await (await openBackend(globalFlags(command), catalog)).query(text, raw ? 'raw csv' : format, print);
    });
}
