import { readdir } from 'node:fs/promises';
import type { Command } from 'commander';
import { ConfigurationError, MillraceError, messageOf, PermanentError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import { withReader } from '../../layers/duckdb/reader.ts';
import type { Job } from '../../layers/job/definition.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags, makeWritable, refuseAddress } from '../home.ts';
import { print } from '../terminal/print.ts';

const EXAMPLE = `
Example:
  millrace export unified_customer_scd2 exports/customers`;

export function addExportCommand(program: Command, catalog: Job[]): void {
  program
    .command('export')
    .description('write a table as Parquet files that Spark reads')
    .argument('<table>', 'such as event_meta or silver_api.orders')
    .argument('<dir>', 'a new or empty folder')
    .option('--json', 'print the report as one JSON object')
    .addHelpText('after', EXAMPLE)
    .action(async (table: string, folder: string, { json }: { json?: boolean }, command: Command) => {
      refuseAddress(folder, 'The folder');
      if ((await readdir(folder).catch(() => [])).length > 0)
        throw new ConfigurationError(
          `${folder} is not empty. Give a new or empty folder, so that nothing is mixed or lost.`,
        );
      const { readTable } = await openBackend(globalFlags(command), catalog);
      const { writeSparkParquet } = await import('../spark-parquet.ts');
      const { rows, files } = await withReader(async (reader) => {
        const stored = await readTable(reader, table);
        await makeWritable(folder, 'folder');
        return writeSparkParquet(reader.engine, stored, folder).catch((cause) => {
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
