import { type Command, Option } from 'commander';
import { MillraceError, messageOf, PermanentError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import type { Job } from '../../layers/job/definition.ts';
import { openBackend } from '../backends/open-backend.ts';
import { EXPORTS } from '../export-files.ts';
import { globalFlags, makeWritable, requireEmptyFolder } from '../home.ts';
import { print } from '../terminal/print.ts';

const EXAMPLES = `
Examples:
  millrace export unified_customer_scd2 exports/customers
  millrace export silver_api.orders exports/orders --format delta --env prod`;

interface Flags {
  format: 'parquet' | 'delta';
  json?: boolean;
}

export function addExportCommand(program: Command, catalog: Job[]): void {
  program
    .command('export')
    .description('write a table as Parquet files or as a Delta table')
    .argument('<table>', 'such as event_meta or silver_api.orders')
    .argument('<dir>', 'a new or empty folder')
    .addOption(new Option('--format <format>', 'what to write').choices(['parquet', 'delta']).default('parquet'))
    .option('--json', 'print the report as one JSON object')
    .addHelpText('after', EXAMPLES)
    .action(async (table: string, folder: string, { format, json }: Flags, command: Command) => {
      await requireEmptyFolder(folder);
      const { readTable } = await openBackend(globalFlags(command), catalog);
      const { rows, files } = await withReader(async (reader) => {
        const stored = await readTable(reader, table);
        await makeWritable(folder, 'folder');
        return EXPORTS[format](reader, stored, folder).catch((cause) => {
          if (cause instanceof MillraceError) throw cause;
          throw new PermanentError(`${table} could not be written to ${folder}. ${messageOf(cause)}`, { cause });
        });
      });
      await print(
        json
          ? `${JSON.stringify({ table, folder, rows, files })}\n`
          : `Wrote ${counted(rows, 'row')} of ${table} to ${folder}, in ${counted(files, 'file')}.\n`,
      );
    });
}
