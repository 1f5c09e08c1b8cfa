import type { Command } from 'commander';
import type { Job } from '../../layers/job/definition.ts';
import { findDeployed } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { jobNames } from '../job-names.ts';
import { print, printNotice } from '../terminal/print.ts';

const AFTERWORD = `
Tables stay as they are: to undo what the bad release wrote, use millrace rollback.
Executions that are running finish on the code that they started with. A second revert takes the first back.

Example:
  millrace revert --env prod`;

export function addRevertCommand(program: Command, catalog: Job[]): void {
  program
    .command('revert')
    .description("bring back the jobs' code and settings of the previous deploy")
    .addHelpText('after', AFTERWORD)
    .action(async (_flags, command: Command) => {
      const deployed = await findDeployed(globalFlags(command), catalog);
      const { revert } = await import('../backends/aws/index.ts');
      const { release, reverted, newer } = await revert(deployed, jobNames(catalog));
      await print(`${deployed.environment.name} runs release ${release} again: ${reverted.join(', ')}.\n`);
      for (const job of newer) printNotice(`warning: ${job} was not in that release, and stays as it is.`);
    });
}
