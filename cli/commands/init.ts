import type { Command } from 'commander';
import { refuseAddress } from '../home.ts';
import { writeProject } from '../new-project.ts';
import { print, printable } from '../terminal/print.ts';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a project that can be edited and deployed')
    .argument('<dir>', 'a new or empty folder')
    .action(async (folder: string) => {
      refuseAddress(folder, 'The folder');
      await writeProject(folder);
      await print(
        printable(
          `Wrote a project to ${folder}. Run these in it:\n  npm install\n  npm start\n  npx cdk synth -c env=qa\n`,
        ),
      );
    });
}
