import { type Command, InvalidArgumentError } from 'commander';
import type { Job } from '../../layers/job/definition.ts';
import { openBackend } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { allJobs } from '../job-names.ts';
import { print, printNotice } from '../terminal/print.ts';

export function addConsoleCommand(program: Command, catalog: Job[]): void {
  program
    .command('console')
    .description('serve a read-only page of the runs on 127.0.0.1')
    .option('--port <number>', 'the port (default: 4870, or any free one if that is taken)', portNumber)
    .action(async ({ port }: { port?: number }, command: Command) => {
      const backend = await openBackend(globalFlags(command), catalog);
      const { serveConsole } = await import('../console/server.ts');
      await print(`${await serveConsole(backend, allJobs(catalog), port)}\n`);
      printNotice(`Showing the runs of ${backend.name}. To stop, press Ctrl-C.`);
    });
}

function portNumber(text: string): number {
  if (!/^\d{1,5}$/.test(text) || Number(text) > 65_535)
    throw new InvalidArgumentError('Give a number from 0 to 65535.');
  return Number(text);
}
