import { type Command, Option } from 'commander';
import { ConfigurationError } from '../../layers/base/errors.ts';
import { counted } from '../../layers/base/plurals.ts';
import type { Job } from '../../layers/job/definition.ts';
import type { DeadLetter } from '../backends/aws/dead-letter-queue.ts';
import { findDeployed } from '../backends/open-backend.ts';
import { globalFlags } from '../home.ts';
import { print, printJson, printNotice } from '../terminal/print.ts';
import { tableOf } from '../terminal/table.ts';

interface Flags {
  resend?: boolean;
  delete?: boolean;
  json?: boolean;
}

const EXAMPLES = `
Examples:
  millrace dead-letters --env qa
  millrace dead-letters --env qa --resend`;

export function addDeadLettersCommand(program: Command, catalog: Job[]): void {
  program
    .command('dead-letters')
    .description('list the drops that a deployed environment has given up on, or send them again')
    .argument('[id...]', 'only these (default: all)')
    .option('--resend', 'have them loaded again')
    .addOption(new Option('--delete', 'remove those that are named; their files stay').conflicts('resend'))
    .option(
      '--json',
      'print those that were listed, resent or deleted, as an array of {id, sentAt, reason, paths, body}',
    )
    .addHelpText('after', EXAMPLES)
    .action(async (ids: string[], flags: Flags, command: Command) => {
      if (flags.delete && ids.length === 0) throw new ConfigurationError('Give the ids of the dead letters to delete.');
      const deployed = await findDeployed(globalFlags(command), catalog);
      const { name } = deployed.environment;
      const { withDeadLetters } = await import('../backends/aws/index.ts');
      await withDeadLetters(deployed, async ({ letters, resend, remove }) => {
        const unknown = ids.find((id) => !letters.some((letter) => letter.id === id));
        if (unknown)
          throw new ConfigurationError(
            `${name} has no dead letter ${unknown}. To list them: millrace dead-letters --env ${name}`,
          );
        const named = letters.filter(({ id }) => ids.length === 0 || ids.includes(id));
        const chosen = named.filter(({ paths }) => paths || !flags.resend);
        for (const { id } of named.filter((letter) => !chosen.includes(letter)))
          printNotice(
            `warning: ${id} is no drop, so it stays. To remove it: millrace dead-letters ${id} --delete --env ${name}`,
          );

        const act = flags.resend ? resend : flags.delete ? remove : undefined;
        for (const letter of chosen) await act?.(letter);
        if (flags.json) return printJson(chosen);
        if (act) return print(`${flags.resend ? 'Resent' : 'Deleted'} ${counted(chosen.length, 'dead letter')}.\n`);
        return print(chosen.length > 0 ? listOf(chosen) : `${name} has no dead letters.\n`);
      });
    });
}

function listOf(letters: DeadLetter[]): string {
  const about = ({ paths, body }: DeadLetter) =>
    paths?.[0] ? paths[0] + (paths.length > 1 ? ` and ${paths.length - 1} more` : '') : body.slice(0, 200);
  return tableOf(
    ['id', 'sent', 'reason', 'about'],
    letters.map((letter) => [letter.id, letter.sentAt, letter.reason, about(letter)]),
  );
}
